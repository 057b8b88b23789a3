"""Drive-test readings: read, censored at the noise floor, and averaged against fast fading."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError
from covmap.inputs.config.schema import Column, TableKeys
from covmap.inputs.logs.readings import read_log
from covmap.inputs.tables.columns import GROUP_FIELD
from covmap.inputs.tables.reader import Record, lat_lon
from covmap.network.station import Station
from covmap.radio.units import wavelength_m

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
    records, numbers, level_dbm, added_db = read_log(path, keys, stations, findings)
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
