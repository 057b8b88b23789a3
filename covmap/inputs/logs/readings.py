"""The rows of a log that have a position, a station and a level."""

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from covmap.core.errors import Findings, InputError, some
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.logs.cell_matching import UNKNOWN, Matches
from covmap.inputs.logs.fields import FIELDS, RULES
from covmap.inputs.tables.columns import Layout
from covmap.inputs.tables.positions import locate
from covmap.inputs.tables.reader import Record, read_table
from covmap.inputs.tables.words import normalised
from covmap.network.station import Station

_RSRP = ("rsrp_dbm", "ss_rsrp_dbm", "reported_dbm")
_QUANTITIES = (*_RSRP, "rx_dbm", "path_loss_db")
_LORA_NOISE_DBM = -100.0  # about the most that a packet's RSSI shows when it is only noise


class Readings(NamedTuple):
    records: list[Record]
    numbers: np.ndarray  # of the stations
    level_dbm: np.ndarray  # of the whole carrier
    added_db: np.ndarray  # to the reading, to get that level


class _Scale(NamedTuple):
    """How one station's rows give its level."""

    station: Station
    field: str
    adds_snr: bool

    @property
    def added_db(self) -> float:
        offset_db = self.station.rsrp_offset_db
        return -offset_db if offset_db and self.field in _RSRP else 0.0

    @property
    def text(self) -> str:
        if self.added_db:
            return "RSRP"
        if self.adds_snr:
            return "RSSI, plus the SNR where that is negative"
        return "path loss" if self.field == "path_loss_db" else "the whole carrier's level"

    def level_dbm(self, record: Record) -> float:
        """NaN for none."""
        values = record.values
        if self.field == "path_loss_db" or (self.field == "rx_dbm" and "rx_dbm" not in values):
            loss_db = values.get("path_loss_db", np.nan)
            return (
                self.station.budget.lossless_signal_dbm - loss_db if 20 < loss_db < 300 else np.nan
            )
        reading_dbm = values.get(self.field, np.nan)
        # Under the noise, a packet's RSSI is that of the noise.
        under_noise_db = min(values.get("snr_db", 0), 0) if self.adds_snr else 0
        return reading_dbm + self.added_db + under_noise_db if -200 < reading_dbm < 0 else np.nan


def _scale_of(
    station: Station, records: list[Record], layout: Layout, findings: Findings
) -> _Scale:
    present = {name for record in records for name in record.values}
    technologies = {record.values.get("technology", "") for record in records}
    is_lte_log = any(re.match("4g|5g|lte|nr", name, re.I) for name in technologies)
    # For LTE and NR, RSSI holds other cells too, so it comes last.
    own = {"lte": _RSRP, "nr": ("ss_rsrp_dbm", *_RSRP)}.get(station.standard_key or "", _RSRP[2:])
    field = next((name for name in (*own, "rx_dbm", "path_loss_db") if name in present), None)
    has_rsrp = not present.isdisjoint(_RSRP)
    if not station.standard and has_rsrp and (field is None or (is_lte_log and field in _RSRP)):
        raise InputError(
            f"{layout.path}: the readings are RSRP, the level of one subcarrier; give station "
            f"{station.id} `standard: lte` or `nr`, and its bandwidth_mhz"
        )
    is_rssi = field == "rx_dbm" and normalised(layout.header_of(field)) != "rx_dbm"
    is_lora = (station.is_lora or station.standard is None) and is_rssi
    is_weak = any(record.values.get("rx_dbm", 0) < _LORA_NOISE_DBM for record in records)
    if is_lora and is_weak and station.standard and "snr_db" not in present:
        findings.warn(
            f"{layout.path.name}: LoRa is heard under the noise, where RSSI reads too high; add the "
            "packets' `snr` column, or give --noise-floor-dbm"
        )
    return _Scale(station, field or "rx_dbm", is_lora and "snr_db" in present)


def _has_fix(record: Record) -> bool:
    position = [record.values.get(name) for name in ("lat", "lon", "x", "y")]
    return any(None not in pair and any(pair) for pair in (position[:2], position[2:]))


def _check_has_readings(records: list[Record], layout: Layout) -> None:
    if any(not record.values.keys().isdisjoint(_QUANTITIES) for record in records):
        return
    if "snr_db" in layout.columns:
        raise InputError(
            f"{layout.path}: has the SNR but no level. An SNR stops rising in a strong signal, and "
            "counts from a noise that the log does not give; log the RSSI too"
        )
    unused = some(layout.extras().values(), 30) or "none"
    raise InputError(
        f"{layout.path}: no readings; name their column rx_dbm, rsrp_dbm or path_loss_db, or say which "
        f"it is under measurements.columns (unused: {unused})"
    )


def _no_level(records: list[Record], layout: Layout) -> InputError:
    name = next(name for name in _QUANTITIES if name in layout.columns)
    first = next((record for record in records if name in record.values), records[0])
    reading = f"{first.place}: {name} {first.values.get(name, '')}"
    if name == "path_loss_db":
        return InputError(f"{reading} is no loss; expected 20 to 300")
    return InputError(f"{reading} is no received level; expected −200 to 0")


def read_log(path: Path, keys: TableKeys, stations: list[Station], findings: Findings) -> Readings:
    records, layout = read_table(path, FIELDS, findings, keys, RULES)
    findings.raise_faults()
    counts = {"without a position": sum(not _has_fix(record) for record in records)}
    records = [record for record in records if _has_fix(record)] or records
    locate(records, findings, keys.crs, keys.skip_bad_rows)
    findings.raise_faults()
    records = [record for record in records if record.sound]
    _check_has_readings(records, layout)

    matches = Matches(records, layout, stations, findings)
    counts |= matches.left_out
    records = list(compress(records, matches.numbers != UNKNOWN))
    numbers = matches.numbers[matches.numbers != UNKNOWN]
    scales = {
        number: _scale_of(
            stations[number], list(compress(records, numbers == number)), layout, findings
        )
        for number in np.unique(numbers)
    }
    level_dbm = np.array([scales[n].level_dbm(r) for r, n in zip(records, numbers, strict=True)])
    heard = np.isfinite(level_dbm)
    counts["without a reading"] = int((~heard).sum())
    if not heard.any():
        raise _no_level(records, layout)
    if left_out := ", ".join(f"{count:,} {why}" for why, count in counts.items() if count):
        findings.warn(f"{path.name}: rows left out: {left_out}")
    numbers = numbers[heard]
    taken = {scales[number].text for number in set(numbers)}
    findings.notes.append(f"{path.name}: the readings are taken as {' and '.join(sorted(taken))}")
    added_db = np.array([scales[number].added_db for number in numbers])
    return Readings(list(compress(records, heard)), numbers, level_dbm[heard], added_db)
