"""Drive-test readings: read, censored at the noise floor, and averaged against fast fading."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from covmap.core import geo
from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.schema import Column, TableKeys
from covmap.inputs.tables.columns import GROUP_FIELD, POSITION, Fields
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record, read_table
from covmap.network.station import Station
from covmap.radio.units import wavelength_m

FIELDS: Fields = POSITION | {
    "station": "text",
    "rx_dbm": "number",
    "path_loss_db": "number",
    "near_noise_floor": "flag",
    GROUP_FIELD: "text",
}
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
    readings: int
    at_noise_floor: int

    def chosen(self, kept: np.ndarray) -> "Measurements":
        arrays = {
            name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **{name: values[kept] for name, values in arrays.items()})


def local_metres(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """East and north of the places' south-west corner, as two rows."""
    east_deg = geo.unwrap(lon, lon[0])
    return 111_200 * np.array(
        [(east_deg - east_deg.min()) * np.cos(np.radians(lat.mean())), lat - lat.min()]
    )


def _station_numbers(
    records: list[Record], stations: list[Station], findings: Findings
) -> np.ndarray:
    by_site: dict[str | None, list[int]] = {None: list(range(len(stations)))}
    for number, station in enumerate(stations):
        if station.site:
            by_site.setdefault(station.site, []).append(number)
    choices = by_site | {station.id: [number] for number, station in enumerate(stations)}
    numbers, reported = [], set()
    for record in records:
        name = record.values.get("station")
        found = choices.get(name, [])
        if len(found) != 1 and name not in reported:
            reported.add(name)
            ids = [station.id for station in stations]
            fault = f"no station {name!r} in the config; {suggestion(name or '', ids)}"
            if found:
                fault = f"which of {len(found)} stations was measured? Give its id in a `station` column"
            findings.fault(f"{record.place}: {fault}")
        numbers.append(found[0] if found else 0)
    return np.array(numbers)


def _level_dbm(record: Record, station: Station, findings: Findings) -> float:
    values = record.values
    if "rx_dbm" in values and -200 < values["rx_dbm"] < 0:
        return values["rx_dbm"]
    if "rx_dbm" in values:
        findings.fault(
            f"{record.place}: rx_dbm {values['rx_dbm']:g} is no received level; expected −200 to 0"
        )
    elif not 20 < values["path_loss_db"] < 300:
        findings.fault(
            f"{record.place}: path_loss_db {values['path_loss_db']:g} is no loss; expected 20 to "
            "300"
        )
    return station.budget.lossless_signal_dbm - values.get("path_loss_db", 0)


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
    lowest, just_above = level_dbm <= level_dbm.min() + 1e-6, level_dbm <= level_dbm.min() + 2
    if lowest.sum() >= max(5, 2 * (just_above & ~lowest).sum()) and not just_above.all():
        # A pile far below the rest is a code for "nothing heard", not a level.
        is_code = not (just_above & ~lowest).any()
        under_dbm[lowest] = level_dbm[~lowest].min() if is_code else level_dbm.min()
    return under_dbm


def read_measurements(
    path: Path,
    stations: list[Station],
    group: str | None,
    floor_dbm: float | None,
    window_m: float | None,
    findings: Findings,
) -> Measurements:
    keys = TableKeys(columns={GROUP_FIELD: Column(column=group)} if group else {})
    records = read_table(path, FIELDS, findings, keys)
    locate(records, findings)
    findings.raise_faults()
    count = len(records)
    records = [
        record
        for record in records
        if not record.values.keys().isdisjoint(("rx_dbm", "path_loss_db"))
    ]
    if not records:
        raise InputError(f"{path}: no readings; name their column rx_dbm or path_loss_db")
    if len(records) < count:
        findings.warn(
            f"{path.name}: {count - len(records):,} rows have no reading and are left out"
        )
    numbers = _station_numbers(records, stations, findings)
    level_dbm = np.array(
        [_level_dbm(r, stations[n], findings) for r, n in zip(records, numbers, strict=True)]
    )
    findings.raise_faults()

    under_dbm = _censoring_dbm(records, numbers, level_dbm, floor_dbm)
    at_floor = np.isfinite(under_dbm)
    if at_floor.all():
        raise InputError(f"{path}: every reading is at the noise floor; check --noise-floor-dbm")
    lat, lon = np.array([(record.values["lat"], record.values["lon"]) for record in records]).T
    labels = [record.values.get(GROUP_FIELD, "") for record in records]
    groups = np.unique(labels, return_inverse=True)[1]

    usual_m = [
        max(_WAVELENGTHS_AVERAGED * wavelength_m(s.frequency_mhz), _SHORTEST_WINDOW_M)
        for s in stations
    ]
    cells = np.floor(local_metres(lat, lon) / (window_m or np.array(usual_m)[numbers]))
    _, first, cell = np.unique(
        [numbers, groups, *cells], axis=1, return_index=True, return_inverse=True
    )

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values) / np.bincount(cell)

    lossless_dbm = np.array([station.budget.lossless_signal_dbm for station in stations])[
        numbers[first]
    ]
    censored = mean(at_floor) > 0.5
    level_dbm = np.where(at_floor & censored[cell], under_dbm, level_dbm)
    power_mw = mean(10 ** (level_dbm / 10))  # a mean of decibels would read low
    loss_db = lossless_dbm - 10 * np.log10(power_mw)
    return Measurements(
        station=numbers[first],
        lat=mean(lat),
        lon=mean(geo.unwrap(lon, lon[0])),
        loss_db=loss_db,
        censored=censored,
        group=groups[first] if group else None,
        readings=len(records),
        at_noise_floor=int(at_floor.sum()),
    )
