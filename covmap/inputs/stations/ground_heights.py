"""The height of the ground under each station, and why one has none."""

from collections.abc import Callable

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings
from covmap.core.grid import Box
from covmap.core.progress import Each
from covmap.inputs.geodata.map_grid import centre_of
from covmap.inputs.geodata.terrain import Roofs, Terrain
from covmap.inputs.tables.reader import Record
from covmap.terrain.exact.paths import profile_to

_FAULTS_LISTED = 10
_SHORE_WITHIN_M = 15_000.0


def _report_missing(
    records: list[Record], terrain: Terrain, may_be_sea: bool, findings: Findings
) -> None:
    lat, lon = np.array([(record.values["lat"], record.values["lon"]) for record in records]).T
    slips = {
        "latitude and longitude look swapped": (lat, lon),
        "the longitude's sign looks wrong (east is positive)": (-lon, lat),
        "the latitude's sign looks wrong": (lon, -lat),
    }
    fits = {
        s: np.isfinite(terrain.dem.heights_at(x, y, float(x[0]))) for s, (x, y) in slips.items()
    }
    by_cure: dict[str, list[Record]] = {}
    for index, record in enumerate(records):
        slip = next((slip for slip, fit in fits.items() if fit[index]), None)
        if may_be_sea and not slip:
            findings.warn_about(
                record.values["id"], "outside the DEM, so taken to stand in the sea"
            )
        else:
            cure = slip or "correct the position, add the DEM tile, or use `filter:`"
            by_cure.setdefault(cure, []).append(record)
    for cure, group in by_cure.items():
        others = f" (like {len(group) - 1:,} more)" if len(group) > _FAULTS_LISTED else ""
        for record in group[:1] if others else group:
            given = record.values
            findings.fault(
                f"{record.place}: station {given['id']} at lat {given['lat']:g}, lon "
                f"{given['lon']:g}{others} has no terrain; the DEM spans "
                f"{terrain.dem.describe_bounds()}; {cure}"
            )


def _surface_m(terrain: Terrain, lat: float, lon: float, bed_m: float) -> float:
    """A mast in the water stands on its surface, though the DEM may hold the bed."""
    column, row = terrain.dem.lattice.pixel(lon, lat, lon)
    cell = Box(int(row // 1), int(column // 1), int(row // 1) + 1, int(column // 1) + 1)
    if not terrain.classes[terrain.cover(terrain.dem.lattice, cell)[0, 0]].water:
        return bed_m
    ground = terrain.ground(geo.Disc(lat, lon, min(_SHORE_WITHIN_M, 500 * terrain.dem.cell_m)))
    return float(profile_to(ground, 0, 1).ground_m[0])


def ground_under(
    records: list[Record],
    terrain: Terrain,
    findings: Findings,
    roofs_of: Callable[[Record], Roofs],
    others: int = 0,
    each: Each = map,
) -> np.ndarray:
    """The ground height at each record. One that the DEM lacks is a fault.

    `others` counts the stations that are known to be on it.
    """
    lat, lon = np.array([(record.values["lat"], record.values["lon"]) for record in records]).T
    grounds_m = np.empty(lat.size)
    near_lon = centre_of(lat, lon)[1]
    groups: dict[Roofs, list[int]] = {}
    for number, record in enumerate(records):
        groups.setdefault(roofs_of(record), []).append(number)
    for roofs_m, at in groups.items():
        grounds_m[at] = terrain.bare_earth(roofs_m).heights_at(lon[at], lat[at], near_lon, each)
    if terrain.cover_sources:
        matters = (grounds_m < -1) | ["height_asl_m" in record.values for record in records]
        for index in np.flatnonzero(matters & np.isfinite(grounds_m)):
            grounds_m[index] = _surface_m(terrain, lat[index], lon[index], grounds_m[index])
    missing = np.flatnonzero(np.isnan(grounds_m))
    if missing.size:
        may_be_sea = terrain.outside == "sea" and missing.size < len(records) + others
        _report_missing([records[index] for index in missing], terrain, may_be_sea, findings)
        grounds_m[missing] = 0 if may_be_sea else np.nan
    return grounds_m
