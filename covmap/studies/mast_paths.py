"""The paths between all masts of a network. Each is traced once, so its loss is the same both ways."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from covmap.core import geo, limits
from covmap.core.errors import InputError
from covmap.engine.tasks.executors import Threads
from covmap.inputs.geodata.terrain import GroundNotes, Roofs, Terrain
from covmap.inputs.scenario import Scenario
from covmap.inputs.stations.surroundings import tallest_roofs
from covmap.models.base import Case, Link, Terms
from covmap.models.diffraction import bullington_loss_db
from covmap.models.propagation import Propagation, Tuning, total_loss_db
from covmap.network.station import Station
from covmap.radio.units import wavelength_m
from covmap.studies.points import measure_ends
from covmap.terrain import clearance
from covmap.terrain.buildings.building_kernels import BUILDING_REACH_M
from covmap.terrain.exact.paths import path_ends
from covmap.terrain.geometry import PathGeometry
from covmap.terrain.ray_kernels import DROP_PER_M2
from covmap.terrain.surroundings import Surroundings
from covmap.terrain.survey import Origin

MAST_TO_MAST_MODEL = "delta_bullington"
MOST_MASTS = 1_500


class LinkEnd(NamedTuple):
    lat: float
    lon: float
    height_m: float
    site: str

    @classmethod
    def of(cls, station: Station) -> "LinkEnd":
        return cls(station.lat, station.lon, station.height_m, str(station.site_key))


def mast_to_mast(propagation: Propagation) -> Propagation:
    """Models for mobiles count clutter that two masts stand above, and treat their ends unalike."""
    options = replace(propagation.options, diffraction=None)
    return Propagation(MAST_TO_MAST_MODEL, options, classes=propagation.classes)


def link_model(scenario: Scenario) -> Propagation:
    """The stations' own model if it suits two masts, without all that concerns a mobile."""
    own = {station.propagation for station in scenario.stations}
    if len(own) == 1:
        chosen = own.pop()
    else:  # the model that they share, or else the config's, under the config's options
        usual = scenario.builder.defaults | scenario.builder.override
        names = {propagation.name for propagation in own}
        name = names.pop() if len(names) == 1 else usual.get("model")
        chosen = scenario.builder.choose_model(name, usual.get("environment"))
    if chosen.model.has_median:
        chosen = mast_to_mast(chosen)
    return replace(
        chosen.with_options(location_percent=50.0, location_variability=False),
        tuning=Tuning() if scenario.config.model.calibration else chosen.tuning,
        classes=tuple(replace(land, extra_loss_db=0.0) for land in chosen.classes),
    )


class SharedGround:
    """One window of the terrain for all masts. Reading one for each would take longer than the paths."""

    def __init__(self, terrain: Terrain, masts: list[LinkEnd], roofs_m: Roofs) -> None:
        self.terrain = terrain
        self.roofs_m = roofs_m
        self.notes = GroundNotes()
        lat = np.array([mast.lat for mast in masts])
        lon = geo.unwrap(np.array([mast.lon for mast in masts]), masts[0].lon)
        centre = float(lat.min() + lat.max()) / 2, float(lon.min() + lon.max()) / 2
        radius_m = float(geo.bearing(*centre, lat, lon)[1].max()) + 500
        if radius_m > 1000 * limits.RADIUS_KM:
            raise InputError(
                f"the sites lie up to {radius_m / 1000:,.0f} km from their middle, over the limit of "
                f"{limits.RADIUS_KM}; choose a region's stations with `filter:`"
            )
        cells = (2 * radius_m / terrain.dem.cell_m) ** 2
        if cells > limits.MAST_PIXELS:
            raise InputError(
                f"the sites span {cells:,.0f} DEM cells, over the limit of {limits.MAST_PIXELS:,}; "
                "choose a region's stations with `filter:`, or raise grid.resolution_m"
            )
        self.disc = geo.Disc(*centre, radius_m)
        ground = terrain.ground(self.disc, roofs_m, self.notes)
        self._ground = ground._replace(roofs_m=0 * ground.roofs_m)  # no path ends in a street
        self._corner = self._pixel(self.disc.lon, self.disc.lat) - ground.to_cell[:, 0, 0]

    def _pixel(self, lon: float | np.ndarray, lat: float | np.ndarray) -> np.ndarray:
        return np.array(self.terrain.dem.lattice.pixel(lon, lat, self.disc.lon))

    def origin(self, mast: LinkEnd, reach_m: float, with_buildings: bool = False) -> Origin:
        disc = geo.Disc(mast.lat, mast.lon, max(reach_m, 100.0))
        local, lon_lat = disc.lattice()
        columns, rows = self._pixel(*lon_lat) - self._corner[:, None]
        to_cell, error_cells = geo.fit_polynomial(local, (columns, rows))
        if not error_cells < 0.5:
            raise InputError(
                f"the DEM's CRS cannot show {reach_m / 1000:.0f} km around {mast.lat:.4f}, "
                f"{mast.lon:.4f} in one piece; choose fewer stations, or reproject the DEM to UTM"
            )
        buildings = None
        if with_buildings:
            near = replace(disc, radius_m=min(disc.radius_m, BUILDING_REACH_M))
            buildings = self.terrain.around(near, self.roofs_m).buildings
        around = Surroundings(self._ground._replace(to_cell=to_cell), buildings)
        return Origin(around, mast.lat, mast.height_m)


@dataclass(frozen=True)
class MastPaths:
    """Square arrays are indexed by the mast at which a path starts, and the one at which it ends."""

    masts: list[LinkEnd]
    propagation: Propagation
    ground: SharedGround
    geometry: PathGeometry  # of each pair once
    path_number: np.ndarray  # square; into the geometry
    distance_m: np.ndarray  # square
    azimuth_deg: np.ndarray  # square
    direct_gradient: np.ndarray  # square
    clearance: np.ndarray  # square, by the columns of terrain/clearance.py; NaN without terrain
    building_edge: np.ndarray | None  # for each path of the geometry

    @property
    def elevation_deg(self) -> np.ndarray:
        """Square. The signal leaves over the horizon, if the model knows of obstacles."""
        over_ray = self.clearance[..., clearance.BASE_ANGLE] * self.propagation.sees_obstacles
        return np.degrees(np.arctan(self.direct_gradient + over_ray))

    def case(self, frequency_mhz: float, paths: np.ndarray) -> Case:
        """The models for two masts take the heights from the geometry."""
        link = Link(frequency_mhz, base_m=math.nan, mobile_m=math.nan)
        return self.propagation.case(self.geometry.part(paths), link)

    def terms(self, frequency_mhz: float, paths: np.ndarray) -> Terms:
        """Arrays that add up to the loss; NaN without terrain."""
        case = self.case(frequency_mhz, paths)
        with np.errstate(all="ignore"):
            terms = self.propagation.terms(case)
            if self.building_edge is not None and self.propagation.sees_obstacles:
                roof_db, ground_db = (
                    bullington_loss_db(case.nu(edge), case.path.distance_km)
                    for edge in (self.building_edge[paths], case.path.bullington_edge)
                )
                terms["buildings"] = np.maximum(roof_db - ground_db, 0)
            terms["free_space_floor"] = np.maximum(
                total_loss_db(case, terms) - sum(terms.values()), 0
            )
        return {name: term_db + 0 * case.path.ground_m for name, term_db in terms.items()}


def trace_masts(scenario: Scenario, stations: list[Station], workers: int | None) -> MastPaths:
    """Each path starts at its southern mast, so no result depends on the order of the stations."""
    longest_wave_m: dict[LinkEnd, float] = {}
    for station in stations:
        mast = LinkEnd.of(station)
        wave_m = wavelength_m(station.frequency_mhz)
        longest_wave_m[mast] = max(longest_wave_m.get(mast, 0), wave_m)
    masts = sorted(longest_wave_m)
    propagation = link_model(scenario)
    threads = Threads(workers)
    count = len(masts)
    if count > MOST_MASTS:
        raise InputError(
            f"{count:,} masts are over the limit of {MOST_MASTS:,} for links; choose stations with "
            "`filter:`"
        )
    # Buildings stand on the bare ground, from which the stations' heights count too.
    roofs_m = tallest_roofs(scenario.stations) if scenario.buildings else propagation.roofs_m
    ground = SharedGround(scenario.terrain, masts, roofs_m)
    lat, lon, height_m, wave_m = np.array([(*m[:3], longest_wave_m[m]) for m in masts]).T
    azimuth_deg, distance_m = geo.bearing(lat[:, None], lon[:, None], lat, lon)
    distance_m = np.maximum(distance_m, 1.0)
    wave_m = np.maximum(wave_m[:, None], wave_m)

    def over_ground(i: int) -> tuple[PathGeometry, np.ndarray]:
        ends = path_ends(azimuth_deg[i, i + 1 :], distance_m[i, i + 1 :], height_m[i + 1 :])
        origin = ground.origin(masts[i], float(ends.distance_m.max()))
        geometry = measure_ends(origin, ends, propagation.survey)
        return geometry, clearance.over_ground(origin, ends, wave_m[i, i + 1 :])

    parts, clearances = zip(*threads.each(over_ground, range(count - 1)), strict=True)
    geometry = PathGeometry.joined(list(parts))
    forth = np.triu_indices(count, 1)
    back = forth[::-1]
    path_number = np.zeros((count, count), np.int32)
    path_number[forth] = path_number[back] = np.arange(forth[0].size)
    rise_m = np.zeros((count, count))
    found = np.zeros((count, count, clearances[0].shape[1]))
    rise_m[forth], rise_m[back] = geometry.rise_m, -geometry.rise_m
    found[forth] = np.concatenate(clearances) + 0 * geometry.ground_m[:, None]
    found[back] = found[forth][:, clearance.FROM_OTHER_END]
    gradient = rise_m / distance_m - DROP_PER_M2 * distance_m

    def over_buildings(i: int) -> np.ndarray:
        origin = ground.origin(masts[i], float(distance_m[i].max()), with_buildings=True)
        ends = path_ends(azimuth_deg[i], distance_m[i], height_m)
        return clearance.over_buildings(origin, ends, gradient[i], wave_m[i])

    building_edge = None
    if scenario.buildings:
        near = np.array(list(threads.each(over_buildings, range(count))))
        both = np.maximum(near, near.transpose(1, 0, 2)[..., clearance.FROM_OTHER_END])
        found = np.maximum(found, both)
        building_edge = both[forth][:, clearance.EDGE]
    return MastPaths(
        masts=masts,
        propagation=propagation,
        ground=ground,
        geometry=geometry,
        path_number=path_number,
        distance_m=distance_m,
        azimuth_deg=azimuth_deg,
        direct_gradient=gradient,
        clearance=found,
        building_edge=building_edge,
    )
