"""Drive-test readings: read, censored at the noise floor, and averaged against fast fading."""

import re
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, some
from covmap.inputs.config.schema import Column, TableKeys
from covmap.inputs.stations.cell_matching import UNKNOWN, match_cells
from covmap.inputs.tables.columns import GROUP_FIELD, POSITION, Fields
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record, Rules, lat_lon, read_table
from covmap.network.station import Station
from covmap.radio.units import wavelength_m

FIELDS: Fields = POSITION | {
    **dict.fromkeys(("station", "cell", "node", "technology"), "text"),
    **dict.fromkeys(("pci", "earfcn", "nr_arfcn", "station_lat", "station_lon"), "number"),
    "rsrp_dbm": "number",
    "reported_dbm": "number",  # as a phone shows it: RSRP for LTE and NR, else the carrier's level
    "rx_dbm": "number",
    "path_loss_db": "number",
    "near_noise_floor": "flag",
    GROUP_FIELD: "text",
}
_QUANTITIES = ("rsrp_dbm", "reported_dbm", "rx_dbm", "path_loss_db")
NOISE_CLEARANCE_DB = 3.0
_WAVELENGTHS_AVERAGED = 40  # Lee's window
_SHORTEST_WINDOW_M = 10.0


@dataclass(frozen=True)
class Measurements:
    """Local means. The loss counts from the station's peak EIRP, so it includes the pattern."""

    station: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    loss_db: np.ndarray
    censored: np.ndarray  # mostly at the noise floor: the loss is that, or more
    group: np.ndarray | None
    was_rsrp: np.ndarray
    readings: int
    at_noise_floor: int

    def chosen(self, kept: np.ndarray) -> "Measurements":
        arrays = {name: v[kept] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)


def local_metres(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """East and north of the places' south-west corner, as two rows."""
    east_deg = geo.unwrap(lon, lon[0])
    across_deg = (east_deg - east_deg.min()) * np.cos(np.radians(lat.mean()))
    return 111_200 * np.array([across_deg, lat - lat.min()])


def _quantity(station: Station, present: set[str]) -> str | None:
    """The field that a station's readings are taken from. For LTE and NR, RSSI holds other cells."""
    order = ("rsrp_dbm", "reported_dbm") if station.ofdm else ("reported_dbm",)
    return next((name for name in (*order, "rx_dbm", "path_loss_db") if name in present), None)


def _taken_as(station: Station, present: set[str]) -> str:
    name = _quantity(station, present)
    if station.ofdm and name in ("rsrp_dbm", "reported_dbm"):
        return "RSRP"
    return "path loss" if name == "path_loss_db" else "the whole carrier's level"


def _level_dbm(values: dict[str, Any], station: Station, present: set[str]) -> tuple[float, float]:
    """The whole carrier's level, NaN for none; and what was added to the reading to get it."""
    name = _quantity(station, present)
    if name == "rx_dbm" and name not in values:
        name = "path_loss_db"
    reading = values.get(name or "", np.nan)
    if name == "path_loss_db":
        return station.budget.lossless_signal_dbm - reading if 20 < reading < 300 else np.nan, 0.0
    added_db = -station.ofdm.per_subcarrier_db if station.ofdm and name != "rx_dbm" else 0.0
    return reading + added_db if -200 < reading < 0 else np.nan, added_db


def _has_fix(record: Record) -> bool:
    position = [record.values.get(name) for name in ("lat", "lon", "x", "y")]
    return any(None not in pair and any(pair) for pair in (position[:2], position[2:]))


def _usable_rows(
    path: Path, keys: TableKeys, stations: list[Station], findings: Findings
) -> tuple[list[Record], np.ndarray, np.ndarray, np.ndarray]:
    """The records with a position, a station and a reading; and of each, as `_level_dbm` gives them,
    the station's number, the level and what was added to the reading."""
    rules = Rules(takes_options=True, say_every_column=True)
    records = read_table(path, FIELDS, findings, keys, rules)
    findings.raise_faults()
    counts = {"without a position": sum(not _has_fix(record) for record in records)}
    records = [record for record in records if _has_fix(record)] or records
    locate(records, findings, keys.crs, keys.skip_bad_rows)
    findings.raise_faults()
    records = [record for record in records if record.sound]
    present = {name for record in records for name in record.values} & set(_QUANTITIES)
    if not present:
        raise InputError(
            f"{path}: no readings; name their column rx_dbm, rsrp_dbm or path_loss_db, or say which "
            f"it is under measurements.columns (unused: {some(records[0].extra, 30) if records else ''})"
        )
    numbers = match_cells(records, stations, findings)
    counts["of cells that the config does not have"] = int((numbers == UNKNOWN).sum())
    records = list(compress(records, numbers != UNKNOWN))
    numbers = numbers[numbers != UNKNOWN]
    technologies = {record.values.get("technology", "") for record in records}
    is_lte_log = any(re.match("4g|5g|lte|nr", name, re.I) for name in technologies)
    reports_rsrp = is_lte_log and "reported_dbm" in present
    for station in (stations[number] for number in np.unique(numbers)):
        if not station.standard and (reports_rsrp or _quantity(station, present) is None):
            raise InputError(
                f"{path}: the readings are RSRP, the level of one subcarrier; give station {station.id} "
                "`standard: lte` or `nr`, and its bandwidth_mhz"
            )
    pairs = zip(records, numbers, strict=True)
    level_dbm, added_db = np.array([_level_dbm(r.values, stations[n], present) for r, n in pairs]).T
    heard = np.isfinite(level_dbm)
    counts["without a reading"] = int((~heard).sum())
    if not heard.any():
        name = next(name for name in _QUANTITIES if name in present)
        first = next((record for record in records if name in record.values), records[0])
        reading = f"{first.place}: {name} {first.values.get(name, '')}"
        if name == "path_loss_db":
            raise InputError(f"{reading} is no loss; expected 20 to 300")
        raise InputError(f"{reading} is no received level; expected −200 to 0")
    if left_out := ", ".join(f"{count:,} {why}" for why, count in counts.items() if count):
        findings.warn(f"{path.name}: rows left out: {left_out}")
    taken = {_taken_as(stations[number], present) for number in set(numbers[heard])}
    findings.notes.append(f"{path.name}: the readings are taken as {' and '.join(sorted(taken))}")
    return list(compress(records, heard)), numbers[heard], level_dbm[heard], added_db[heard]


def _censoring_dbm(
    records: list[Record], numbers: np.ndarray, level_dbm: np.ndarray, floor_dbm: float | None
) -> np.ndarray:
    """For a reading at the noise floor, the level that the signal is known to be under; else NaN.

    Such readings are flagged, near the stated floor, or piled up at the end of a clipped scale.
    """
    under_dbm = np.full(level_dbm.size, np.nan)
    flagged = np.array([record.values.get("near_noise_floor", False) for record in records])
    for number in np.unique(numbers[flagged]):
        own = flagged & (numbers == number)
        under_dbm[own] = level_dbm[own].max()
    if floor_dbm is not None:
        under_dbm[level_dbm <= floor_dbm + NOISE_CLEARANCE_DB] = floor_dbm + NOISE_CLEARANCE_DB
        return under_dbm
    lowest = level_dbm <= level_dbm.min() + 1e-6
    near_lowest = level_dbm <= level_dbm.min() + 2
    just_above = near_lowest & ~lowest
    if lowest.sum() >= max(5, 2 * just_above.sum()) and not near_lowest.all():
        # A pile far below the rest is a code for "nothing heard", not a level.
        is_code = not just_above.any()
        under_dbm[lowest] = level_dbm[~lowest].min() if is_code else level_dbm.min()
    return under_dbm


def read_measurements(
    path: Path,
    keys: TableKeys,
    stations: list[Station],
    group: str | None,
    floor_dbm: float | None,
    window_m: float | None,
    findings: Findings,
) -> Measurements:
    if group:
        columns = keys.columns | {GROUP_FIELD: Column(column=group)}
        keys = keys.model_copy(update={"columns": columns})
    records, numbers, level_dbm, added_db = _usable_rows(path, keys, stations, findings)
    under_dbm = _censoring_dbm(records, numbers, level_dbm - added_db, floor_dbm) + added_db
    at_floor = np.isfinite(under_dbm)
    if at_floor.all():
        raise InputError(f"{path}: every reading is at the noise floor; check --noise-floor-dbm")
    lat, lon = lat_lon(records)
    labels = [record.values.get(GROUP_FIELD, "") for record in records]
    groups = np.unique(labels, return_inverse=True)[1]

    wavelengths_m = np.array([wavelength_m(station.frequency_mhz) for station in stations])
    usual_m = np.maximum(_WAVELENGTHS_AVERAGED * wavelengths_m, _SHORTEST_WINDOW_M)
    squares = np.floor(local_metres(lat, lon) / (window_m or usual_m[numbers]))
    windows = [numbers, groups, *squares]
    _, first, cell = np.unique(windows, axis=1, return_index=True, return_inverse=True)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values) / np.bincount(cell)

    lossless_dbm = np.array([station.budget.lossless_signal_dbm for station in stations])
    censored = mean(at_floor) > 0.5
    level_dbm = np.where(at_floor & censored[cell], under_dbm, level_dbm)
    power_mw = mean(10 ** (level_dbm / 10))  # a mean of decibels would read low
    return Measurements(
        station=numbers[first],
        lat=mean(lat),
        lon=mean(geo.unwrap(lon, lon[0])),
        loss_db=lossless_dbm[numbers[first]] - 10 * np.log10(power_mw),
        censored=censored,
        group=groups[first] if group else None,
        was_rsrp=added_db[first] > 0,
        readings=len(records),
        at_noise_floor=int(at_floor.sum()),
    )
