"""Which masts a scenario has, and the key under which each one's losses are cached."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cache

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.core.files import digest, source_digest
from covmap.core.geo import Disc
from covmap.core.grid import Box, Lattice
from covmap.inputs.geodata.map_grid import disc_boxes
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.scenario import Scenario
from covmap.models.propagation import Propagation
from covmap.network.station import Station


@dataclass(frozen=True)
class Viewpoint:
    """An antenna's position and the pixels it looks at: all that a terrain sweep needs."""

    disc: Disc
    base_m: float
    mobile_m: float
    roofs_m: tuple[float, ...]  # by land class; they decide what counts as ground
    lattice: Lattice
    box: Box  # on the lattice, so it does not move when the map's extent does
    near_lon: float = field(repr=False, compare=False)


@dataclass(frozen=True)
class Mast:
    """A viewpoint at one frequency under one model. Its stations differ only in antenna and power."""

    viewpoint: Viewpoint
    frequency_mhz: float
    propagation: Propagation
    quantities: int  # how many are kept of each path
    stations: tuple[int, ...]


@dataclass(frozen=True)
class Keys:
    sweep: str
    loss: str


def mast_of(station: Station) -> tuple[Disc, float, float, int]:
    """Equal for the stations that share their path losses."""
    return station.disc, station.height_m, station.frequency_mhz, id(station.propagation)


def plan_masts(scenario: Scenario, quantities: int, needed: Box) -> list[Mast]:
    """The masts that reach the needed pixels of the map, in the order of their first stations."""
    grid, stations = scenario.grid, scenario.stations
    discs = list(dict.fromkeys(station.disc for station in stations))
    on_map = grid.box.moved(*grid.origin)
    boxes = dict(zip(discs, disc_boxes(grid.lattice, discs, grid.centre_lon), strict=True))
    groups: dict[tuple[Disc, float, float, int], list[int]] = {}
    for number, station in enumerate(stations):
        groups.setdefault(mast_of(station), []).append(number)
    masts = []
    for (disc, height_m, frequency_mhz, _), numbers in groups.items():
        first = stations[numbers[0]]
        box = boxes[disc].overlap(needed.moved(*grid.origin))
        samples = (2 * disc.radius_m / scenario.terrain.dem.cell_m) ** 2
        pixels = max(box.pixels, samples)
        if pixels > limits.MAST_PIXELS:
            coarser_m = math.ceil(
                scenario.terrain.resolution_m * (pixels / limits.MAST_PIXELS) ** 0.5
            )
            raise InputError(
                f"{first.place}: station {first.id} spans {pixels:,.0f} pixels or DEM cells, over "
                f"the limit of {limits.MAST_PIXELS:,} for one mast; reduce radius_km, or raise "
                f"grid.resolution_m to {coarser_m} or more"
            )
        if box.pixels:
            viewpoint = Viewpoint(
                disc=disc,
                base_m=height_m,
                mobile_m=first.budget.mobile.height_m,
                roofs_m=first.propagation.roofs_m,
                lattice=grid.lattice,
                box=box,
                near_lon=grid.centre_lon,
            )
            masts.append(
                Mast(
                    viewpoint=viewpoint,
                    frequency_mhz=frequency_mhz,
                    propagation=first.propagation,
                    quantities=quantities,
                    stations=tuple(numbers),
                )
            )
    if not any(mast.viewpoint.box.overlap(on_map).pixels for mast in masts):
        raise InputError(
            f"{scenario.source.place('grid', 'area')}: no station reaches grid.area; check its "
            "order (west, south, east, north), or raise radius_km"
        )
    return masts


@cache
def _model_digest(propagation: Propagation) -> str:
    return digest(replace(propagation, tuning=propagation.tuning.before_antennas))


def cache_keys(masts: list[Mast], terrain: Terrain, known: dict[Hashable, Keys]) -> list[Keys]:
    """`known` is used and added to. It must be for the same terrain files."""
    signature = cache(terrain.signature)

    def keys_of(mast: Mast) -> Keys:
        viewpoint = mast.viewpoint
        model = _model_digest(mast.propagation)
        paths = (viewpoint, mast.frequency_mhz, model, mast.quantities)
        if paths not in known:
            pixels = (
                viewpoint.lattice.crs,
                viewpoint.lattice.transform[:6],
            )  # an Affine's repr may round
            sweep = digest(source_digest(), signature(viewpoint.disc), viewpoint, pixels)
            known[paths] = Keys(sweep, digest(sweep, *paths[1:]))
        return known[paths]

    return [*map(keys_of, masts)]
