"""What covmap makes of the stations' surroundings: said in `check` and the summary, or warned of."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings
from covmap.inputs.geodata.buildings.sources import BuildingSource
from covmap.inputs.geodata.dem.bare_earth import BareEarth
from covmap.inputs.geodata.rasters import BLOCKS
from covmap.inputs.geodata.terrain import Roofs, Terrain
from covmap.network.station import Station

_DISCS_PROBED = 12
_PROBED_CELLS = 250  # to each side of a mast
_CLUTTER_M = 1.0
_MUCH_REMOVED_M = 5.0
_STEEP = 0.1  # as a gradient
_SHAVED_SHARE = 0.05


def tallest_roofs(stations: list[Station]) -> Roofs:
    """In each land class, the highest roof level of any station's model."""
    kinds = {station.propagation.roofs_m for station in stations} - {()}
    return tuple(map(max, zip(*kinds, strict=True)))


def buildings_among(terrain: Terrain, stations: list[Station]) -> BuildingSource | None:
    """The user's buildings; or those of a fine DEM, if it shows any within the stations' reach."""
    roofs_m = tallest_roofs(stations)
    source = terrain.building_source(roofs_m)
    bare = terrain.bare_earth(roofs_m)
    if terrain.buildings or source is None or not isinstance(bare, BareEarth):
        return source
    boxes = (
        bare.lattice.box_around(disc, disc.lon) for disc in dict.fromkeys(s.disc for s in stations)
    )
    blocks = dict.fromkeys(block for box in boxes for block in box.blocks(1024))
    return source if any(bare.buildings_m(block).any() for block in blocks) else None


def warn_of_buildings(source: BuildingSource, stations: list[Station], findings: Findings) -> None:
    lon, lat = np.array([(station.lon, station.lat) for station in stations]).T
    for station, building_m in zip(stations, source.heights_at(lon, lat), strict=True):
        model = station.propagation
        if building_m > station.height_m + 0.5:
            findings.warn_about(
                station.id,
                "the antenna is inside a taller building, which is ignored; height_m counts from "
                "the ground, so for a mast on a roof add the building's height",
            )
        if model.as_format_1:
            findings.warn(
                "the calibration is of format 1, which knows no buildings, so they cast no "
                "shadows; calibrate again"
            )
        elif not model.uses_buildings:
            findings.warn(
                f"{model.name} does not use buildings, so they only mark what is indoors; "
                "okumura_lee does"
            )


class Removed(NamedTuple):
    """What the bare-earth filter takes off the DEM near the masts."""

    share: float = 0.0  # of the cells
    mean_m: float = 0.0  # in those
    steep_share: float = 0.0  # of the cells, that are steep and lose much


def _removal_sums(terrain: Terrain, disc: geo.Disc, roofs_m: Roofs) -> np.ndarray:
    """Near one mast: the cells, those that lose height, the metres lost, and the steep ones."""
    near = geo.Disc(disc.lat, disc.lon, min(disc.radius_m, _PROBED_CELLS * terrain.dem.cell_m))
    box = terrain.dem.lattice.box_around(near, disc.lon).grown(1)
    bare_m = terrain.bare_earth(roofs_m).read(box)
    removed_m = (terrain.dem.read(box) - bare_m)[1:-1, 1:-1]
    slope = np.hypot(*np.gradient(bare_m, *terrain.dem.cell_sides_m[::-1]))[1:-1, 1:-1]
    is_clutter = removed_m > _CLUTTER_M
    is_hill = (removed_m > _MUCH_REMOVED_M) & (slope > _STEEP)
    parts = np.isfinite(removed_m), is_clutter, removed_m[is_clutter], is_hill
    return np.array([part.sum(dtype=float) for part in parts])


def _removal(terrain: Terrain, stations: list[Station]) -> Removed:
    masts = list(dict.fromkeys((s.disc, s.propagation.roofs_m) for s in stations))
    sums = np.zeros(4)
    for disc, roofs_m in masts[:: len(masts) // _DISCS_PROBED + 1]:
        bare = terrain.bare_earth(roofs_m)
        key = "removal", bare.key if isinstance(bare, BareEarth) else terrain.dem.key, disc
        sums += BLOCKS.get(key, partial(_removal_sums, terrain, disc, roofs_m))
    cells, cluttered, removed_m, steep = sums.tolist()
    return Removed(cluttered / max(cells, 1), removed_m / max(cluttered, 1), steep / max(cells, 1))


def shaved_hills_warnings(terrain: Terrain, stations: list[Station]) -> list[str]:
    """Without land cover, rough hills can pass for buildings."""
    if terrain.kind != "auto" or terrain.has_land_cover or not tallest_roofs(stations):
        return []
    share = _removal(terrain, stations).steep_share
    if share < _SHAVED_SHARE:
        return []
    return [
        f"`dem.kind: auto` takes over {_MUCH_REMOVED_M:g} m off steep ground on {100 * share:.0f} % of "
        "the cells near the masts, and without land cover it cannot tell hills from buildings; give "
        "`land_cover:`, or set dem.kind to `ground` to keep the hills, or to `surface` for a town on them"
    ]


def describe_ground(terrain: Terrain, stations: list[Station]) -> dict[str, Any]:
    """What was done to the DEM, for the summary. `text` says the same in words."""
    roofs_m = tallest_roofs(stations)
    looked = bool(roofs_m) and terrain.kind != "ground"
    share, mean_m, _ = _removal(terrain, stations) if looked else Removed()
    if share:
        text = (
            f"{'a surface model' if share > 0.05 else 'mostly bare'}: {mean_m:.0f} m of buildings, "
            f"trees or noise come off {max(100 * share, 0.1):.1f} % of its cells near the masts"
        )
    elif looked:
        text = "bare ground: nothing was found to stand on it near the masts"
    elif terrain.kind == "ground":
        text = "bare ground, as dem.kind says"
    elif any(s.propagation.as_format_1 for s in stations):
        text = "the DEM as it is, which is what a calibration of format 1 was fitted to"
    elif any(s.propagation.model.has_median for s in stations):
        text = "the DEM as it is, since no land class is built up"
    else:
        text = "the DEM as it is, since the model counts no clutter of its own"
    levels_m = sorted(set(roofs_m) - {0.0})
    if levels_m:
        listed = ", ".join(f"{level_m:g}" for level_m in levels_m)
        if all(s.propagation.clutter_m for s in stations if s.propagation.roofs_m):
            text += f"; the model sets clutter of {listed} m on it"
        else:
            text += f"; in built-up land, diffraction ends at roof level ({listed} m)"
    return {
        "kind": terrain.kind,
        "clutter_share": round(share, 4),
        "mean_clutter_m": round(mean_m, 1),
        "roof_levels_m": levels_m,
        "text": text,
    }
