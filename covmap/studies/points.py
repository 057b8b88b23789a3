"""Exact paths from stations to points, for predictions, profiles, calibration and compatibility."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from covmap.core import geo, limits
from covmap.core.errors import InputError
from covmap.engine.tasks.executors import Threads
from covmap.inputs.geodata.terrain import GroundNotes, Terrain
from covmap.models.base import Case, Terms
from covmap.models.propagation import total_loss_db
from covmap.network.network import Criteria
from covmap.network.reception import StationReception
from covmap.network.station import Station
from covmap.radio.antenna import Directions
from covmap.radio.link_kernels import received_dbm
from covmap.terrain.exact.paths import exact_paths, path_ends
from covmap.terrain.geometry import PathGeometry
from covmap.terrain.ray_kernels import PathEnds
from covmap.terrain.surroundings import Surroundings
from covmap.terrain.survey import Origin, Survey

_CHUNK_PATHS = 2_000


@dataclass
class Paths:
    """From one station to some points."""

    station: Station
    geometry: PathGeometry
    azimuth_deg: np.ndarray
    indoor: np.ndarray  # whether each ends in a building
    notes: GroundNotes = field(default_factory=GroundNotes)
    retrace: Callable[[Station], "Paths"] | None = None  # for a model with another survey

    def part(self, chosen: slice | np.ndarray, mobile_m: float) -> "Paths":
        """Some of the paths, which were traced to antennas of this height."""
        budget = self.station.budget
        budget = replace(budget, mobile=replace(budget.mobile, height_m=mobile_m))
        return Paths(
            station=replace(self.station, budget=budget),
            geometry=self.geometry.part(chosen),
            azimuth_deg=self.azimuth_deg[chosen],
            indoor=self.indoor[chosen],
        )

    def single(self, index: int, mobile_m: float) -> "Paths":
        return self.part(slice(index, index + 1), mobile_m)

    def of(self, station: Station) -> "Paths":
        """The same paths for another station with the same `ground_key`."""
        if station.propagation.survey in (None, self.station.propagation.survey):
            return replace(self, station=station)
        assert self.retrace is not None
        return self.retrace(station)

    @cached_property
    def case(self) -> Case:
        return self.station.propagation.case(self.geometry, self.station.link)

    @cached_property
    def directions(self) -> Directions:
        return Directions.towards(
            self.azimuth_deg, self.station.propagation.elevation_deg(self.geometry)
        )

    @property
    def has_terrain(self) -> np.ndarray:
        return np.isfinite(self.geometry.ground_m)

    @cached_property
    def terms(self) -> Terms:
        """Every term as an array. They add up to the loss."""
        with np.errstate(all="ignore"):  # on paths without terrain
            terms = self.station.propagation.terms(self.case, with_optional=True)
            if local := self.station.propagation.residuals_around(self.station.disc):
                terms["local"] = local.loss_db(self.azimuth_deg, self.geometry.distance_m)
            terms["free_space_floor"] = np.maximum(
                total_loss_db(self.case, terms) - sum(terms.values()), 0
            )
        if self.station.propagation.tuning.station_offsets_db:
            terms["station_offset"] = self.station.offset_db
        return {
            name: np.where(self.has_terrain, term_db, np.nan) + 0.0
            for name, term_db in terms.items()
        }

    @cached_property
    def loss_db(self) -> np.ndarray:
        return np.sum(list(self.terms.values()), axis=0, dtype=float)

    @cached_property
    def scattered_share(self) -> Any:
        return self.station.propagation.scattered_share(self.case)

    @cached_property
    def antenna_loss_db(self) -> np.ndarray:
        loss_db = self.station.antenna_loss_db(self.directions, self.scattered_share)
        return np.zeros(self.azimuth_deg.size) + loss_db

    @property
    def indoor_loss_db(self) -> np.ndarray:
        return self.indoor * self.station.budget.mobile.indoor_loss_db

    @property
    def outdoor_spread_db(self) -> np.ndarray:
        return self.station.propagation.spread_db(self.case) + 0 * self.azimuth_deg

    @property
    def distance_km(self) -> np.ndarray:
        return self.geometry.distance_km

    @property
    def signal_dbm(self) -> np.ndarray:
        lossless_dbm = self.station.budget.lossless_signal_dbm  # its offset is a term of the loss
        return received_dbm(lossless_dbm, self.loss_db + self.indoor_loss_db, self.antenna_loss_db)

    def reception(self, criteria: Criteria) -> StationReception:
        return StationReception(self.station, self.signal_dbm, self, criteria)


def surroundings_of(
    terrain: Terrain, station: Station, farthest_m: float, notes: GroundNotes | None = None
) -> Surroundings:
    """At least the station's own disc, so that water has the level that it has on the map."""
    radius_m = max(farthest_m, station.disc.radius_m)
    cells = (2 * radius_m / terrain.dem.cell_m) ** 2
    if cells > limits.MAST_PIXELS:
        raise InputError(
            f"{radius_m / 1000:.0f} km around station {station.id} is {cells:,.0f} DEM cells, over "
            f"the limit of {limits.MAST_PIXELS:,}; drop the farthest points, or raise "
            "grid.resolution_m"
        )
    return terrain.around(
        geo.Disc(station.lat, station.lon, radius_m), station.propagation.roofs_m, notes
    )


def mobile_heights_m(station: Station, given_m: Any, count: int) -> np.ndarray:
    """Where none is given, or NaN, it is the station's own receiver height."""
    heights_m = np.full(count, np.nan if given_m is None else given_m, float)
    return np.where(np.isnan(heights_m), station.link.mobile_m, heights_m)


def measure_ends(origin: Origin, ends: PathEnds, survey: Survey | None) -> PathGeometry:
    geometry = exact_paths(origin.around, ends, origin.base_m)
    return geometry.with_survey(survey.of_ends(origin, ends)) if survey else geometry


def trace(
    terrain: Terrain,
    station: Station,
    lat: Any,
    lon: Any,
    mobile_m: Any = None,
    workers: int | None = None,
) -> Paths:
    """Paths to points. One that leaves the DEM, or is longer than the limit, has no terrain."""
    azimuth_deg, distance_m = geo.bearing(
        station.lat, station.lon, np.atleast_1d(lat), np.atleast_1d(lon)
    )
    reachable = distance_m <= 1000 * limits.RADIUS_KM
    beyond = reachable & (distance_m > station.disc.radius_m)
    if terrain.outside != "sea" and beyond.any():
        # A stray point must not make the window huge.
        far_lon, far_lat = (np.broadcast_to(v, distance_m.shape)[beyond] for v in (lon, lat))
        reachable[beyond] = np.isfinite(terrain.dem.heights_at(far_lon, far_lat, station.lon))
    walked_m = np.where(reachable, distance_m, 1.0)
    notes = GroundNotes()
    around = surroundings_of(terrain, station, float(walked_m.max()), notes)
    heights_m = mobile_heights_m(station, mobile_m, walked_m.size)

    def measure(start: int) -> PathGeometry:
        part = slice(start, start + _CHUNK_PATHS)
        ends = path_ends(azimuth_deg[part], walked_m[part], heights_m[part])
        origin = Origin(around, station.lat, station.height_m)
        return measure_ends(origin, ends, station.propagation.survey)

    geometry = PathGeometry.joined(
        list(Threads(workers).each(measure, range(0, walked_m.size, _CHUNK_PATHS)))
    )
    geometry.ground_m[~reachable] = np.nan
    geometry.distance_m[~reachable] = distance_m[~reachable]
    indoor = np.zeros(walked_m.shape, bool)
    source = terrain.building_source(station.propagation.roofs_m)
    if source and reachable.any():
        ends = (np.broadcast_to(v, walked_m.shape)[reachable] for v in (lon, lat))
        indoor[reachable] = source.heights_at(*ends) > heights_m[reachable]
    retrace = partial(trace, terrain, lat=lat, lon=lon, mobile_m=mobile_m, workers=workers)
    return Paths(station, geometry, azimuth_deg, indoor, notes, retrace)


def trace_all(
    terrain: Terrain,
    stations: Sequence[Station],
    lat: np.ndarray,
    lon: np.ndarray,
    workers: int | None = None,
    mobile_m: np.ndarray | None = None,
) -> Iterator[tuple[int, Paths]]:
    """Each station's number and its paths to all points. The sectors of a mast share the work."""
    groups: dict[object, list[int]] = {}
    for number, station in enumerate(stations):
        key = station.ground_key, station.link.mobile_m, station.propagation.survey
        groups.setdefault(key, []).append(number)
    for numbers in groups.values():
        first = trace(terrain, stations[numbers[0]], lat, lon, mobile_m, workers)
        for number in numbers:
            yield number, first.of(stations[number])
