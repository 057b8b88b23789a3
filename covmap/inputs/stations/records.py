"""Station fields as written, from YAML, tables or .qth files, each checked on its own."""

import typing
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from covmap.core import limits
from covmap.core.errors import Findings, InputError, some
from covmap.inputs.config.schema import Stations
from covmap.inputs.config.schema_base import explain
from covmap.inputs.config.station_schema import StationFields
from covmap.inputs.files.text import find_files, resolve
from covmap.inputs.files.values import DECIMAL_CURE
from covmap.inputs.files.yaml_file import Mapping
from covmap.inputs.stations.splat import read_qth
from covmap.inputs.tables import sheets
from covmap.inputs.tables.columns import Fields, Kind
from covmap.inputs.tables.headers import Meaning, normalised, unit_of
from covmap.inputs.tables.reader import Record, parse_cell, read_table

STATION_SUFFIXES = (".qth", *sheets.SUFFIXES)
_KINDS: dict[type, Kind] = {str: "text", bool: "flag", float: "number", int: "number"}
FIELDS: Fields = {
    name: _KINDS[typing.get_args(info.annotation)[0]]
    for name, info in StationFields.model_fields.items()
}


def _likely_slip(name: str, value: Any) -> str:
    if not isinstance(value, float) or value <= 0:
        return ""
    if name in ("frequency_mhz", "bandwidth_mhz"):
        unit, factor = (
            ("GHz", 1e3) if value < 10 else ("kHz", 1e-3) if value < 3e7 else ("Hz", 1e-6)
        )
        return f". If that is {unit}, write {value * factor:g}"
    if name == "radius_km" and value > 1:
        return f". If that is metres, write {value / 1000:g}"
    return ". If that is watts, use power_w or erp_w" if name in ("power_dbm", "eirp_dbm") else ""


def check_fields(record: Record, findings: Findings, places: dict[str, str] | None = None) -> None:
    """Report unknown fields and values out of range, and drop them."""
    try:
        StationFields.model_validate(record.values)
    except ValidationError as failure:
        record.sound = False
        for error in failure.errors():
            name = str(error["loc"][0])
            cure = explain(StationFields, error) + _likely_slip(name, error["input"])
            findings.fault(f"{(places or {}).get(name, record.place)}: {name}: {cure}")
            record.values.pop(name, None)
    if "pattern" in record.values:
        record.values["pattern"] = str(resolve(record.values["pattern"], record.folder))


def record_from_yaml(written: Any, place: str, folder: Path, findings: Findings) -> Record:
    if not isinstance(written, Mapping):
        if written is not None:
            findings.fault(f"{place}: expected station fields, as in `{{height_m: 30}}`")
        return Record(place, {}, sound=written is None)
    record = Record(written.place, {}, folder=folder)
    for name, cell in written.items():
        try:
            if name not in FIELDS:
                record.values[name] = cell
            elif isinstance(cell, list | dict):
                raise InputError("expected a single value")
            elif (
                value := parse_cell(cell or "", Meaning(name, unit_of(name)), FIELDS[name])
            ) is not None:
                record.values[name] = value
        except InputError as error:
            record.sound = False
            findings.fault(
                f"{written.places[name]}: {name}: {str(error).removesuffix(DECIMAL_CURE)}"
            )
    check_fields(record, findings, written.places)
    return record


def _name_by_name_column(records: list[Record]) -> None:
    """A column called `name` serves as the id if there is none and it tells the rows apart."""
    header = next((header for header in records[0].extra if normalised(header) == "name"), None)
    if header is None or any("id" in record.values for record in records):
        return
    if len({record.extra[header] for record in records} - {""}) == len(records):
        for record in records:
            record.values["id"] = record.extra.pop(header)


def _above_ground(records: list[Record], path: Path, findings: Findings) -> list[Record]:
    """Regulators' lists include tunnels and basements, which no terrain model can serve."""
    buried = [record for record in records if record.values.get("height_m", 1) <= 0]
    if not buried or len(buried) == len(records):
        return records
    findings.warn(
        f"{path.name}: {len(buried):,} of {len(records):,} rows are left out because their antenna "
        f"is at or below the ground ({some((r.place.rpartition(', ')[2] for r in buried), 3)})"
    )
    return [record for record in records if record.values.get("height_m", 1) > 0]


def read_station_file(
    path: Path, keys: Stations, findings: Findings, more_fields: Fields | None = None
) -> list[Record]:
    if path.suffix.lower() == ".qth":
        return [read_qth(path)]
    fields = FIELDS | (more_fields or {})
    records = read_table(
        path, fields, findings, keys, most_rows=limits.STATIONS, warn_of_slips=True
    )
    _name_by_name_column(records)
    return _above_ground(records, path, findings) if "height_m" in keys.columns else records


def read_station_records(
    keys: Stations, place: str, folder: Path, findings: Findings
) -> list[Record]:
    if not isinstance(keys.inline, list) or not (keys.inline or keys.path):
        raise InputError(
            f"{place}: stations: none given; name a file, or list at least one station"
        )
    records = [record_from_yaml(item, place, folder, findings) for item in keys.inline]
    paths = []
    with findings.collecting(place):
        paths = find_files(keys.path, folder, STATION_SUFFIXES)
    for path in paths:
        with findings.collecting():
            for record in read_station_file(path, keys, findings):
                check_fields(record, findings)
                records.append(record)
        if len(records) > limits.STATIONS:
            raise InputError(
                f"{place}: over the limit of {limits.STATIONS:,} stations; split the job"
            )
    return records
