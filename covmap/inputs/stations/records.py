"""Station fields as written, from YAML, tables or .qth files, each checked on its own."""

import typing
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from covmap.core import limits
from covmap.core.errors import Findings, InputError, some
from covmap.inputs.config.schema import Stations
from covmap.inputs.config.schema_base import explain
from covmap.inputs.config.station_schema import (
    ALTERNATIVES,
    PATH_FIELDS,
    StationFields,
    overridden_by,
)
from covmap.inputs.files.text import find_files, resolve
from covmap.inputs.files.yaml_file import Mapping
from covmap.inputs.stations.sheet_clues import SHEET_FIELDS, Shared, clues_for
from covmap.inputs.stations.sheet_review import review
from covmap.inputs.stations.splat import read_qth
from covmap.inputs.tables import sheets
from covmap.inputs.tables.cells import Fields, Kind, parse_cell
from covmap.inputs.tables.columns import POSITION
from covmap.inputs.tables.headers import Vocabulary, vocabulary
from covmap.inputs.tables.reader import Record, Rules, Table, Witness, read_table
from covmap.inputs.tables.rows import BadRows
from covmap.inputs.tables.split_cells import azimuth_lists
from covmap.inputs.tables.units import Meaning, unit_of
from covmap.inputs.tables.words import normalised

STATION_SUFFIXES = (".qth", *sheets.SUFFIXES)
_KINDS: dict[type, Kind] = {str: "text", bool: "flag", float: "number", int: "number"}
FIELDS: Fields = {
    name: _KINDS[typing.get_args(info.annotation)[0]]
    for name, info in StationFields.model_fields.items()
}
WHOLE_FIELDS = {
    name
    for name, info in StationFields.model_fields.items()
    if int in typing.get_args(info.annotation)
}


_CHECKED_AS = {"total_tilt_deg": "electrical_tilt_deg"}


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


def field_fault(name: str, value: Any) -> str | None:
    """Why a station field cannot have this value."""
    if name not in FIELDS or FIELDS[name] == "text" or name in POSITION:
        return None
    try:
        StationFields.model_validate({name: value})
    except ValidationError as failure:
        return explain(StationFields, failure.errors()[0]) + _likely_slip(name, value)
    return None


def checked_value(name: str, cell: Any) -> Any:
    """The value of a field that is written in YAML."""
    if name not in FIELDS:
        raise InputError(
            explain(StationFields, {"type": "extra_forbidden", "loc": (name,), "input": cell})
        )
    if isinstance(cell, list | dict):
        raise InputError("expected a single value")
    value = parse_cell(cell or "", Meaning(name, unit_of(name)), FIELDS[name])
    fault = None if value is None else field_fault(name, value)
    if fault:
        raise InputError(fault)
    return value


@lru_cache(maxsize=limits.TABLE_COLUMNS)
def looks_like_field(header: str) -> bool:
    """Whether a column of this name might be taken for a field."""
    words = vocabulary(tuple(FIELDS | SHEET_FIELDS))
    if Vocabulary.key(header) in words.meanings or Vocabulary.key(header) in words.unitless:
        return True
    return any(clue.is_all_of(header) and clue.cure for clue in clues_for(Path(), Shared({}, {})))


def resolve_paths(record: Record) -> None:
    for name in record.values.keys() & PATH_FIELDS:
        record.values[name] = str(resolve(record.values[name], record.folder.absolute()))


def record_from_yaml(written: Any, place: str, folder: Path, findings: Findings) -> Record:
    if not isinstance(written, Mapping):
        if written is not None:
            findings.fault(f"{place}: expected station fields, as in `{{height_m: 30}}`")
        return Record(place, {}, sound=written is None)
    record = Record(written.place, {}, folder=folder)
    for name, cell in written.items():
        try:
            value = checked_value(name, cell)
            if value is not None:
                record.values[name] = value
        except InputError as error:
            record.sound = False
            findings.fault(f"{written.places[name]}: {name}: {error}")
    resolve_paths(record)
    return record


def _inline_records(written: Any, place: str, folder: Path, findings: Findings) -> list[Record]:
    """One, or one for each azimuth of `azimuth_deg: [0, 120, 240]`."""
    azimuths = written.get("azimuth_deg") if isinstance(written, Mapping) else None
    if isinstance(azimuths, str):
        azimuths = azimuth_lists([azimuths], None, False).get(azimuths)
    if not (azimuths and isinstance(azimuths, list)):
        return [record_from_yaml(written, place, folder, findings)]
    records = []
    for number, azimuth in enumerate(azimuths, 1):
        sector = written.copy()
        sector["azimuth_deg"] = azimuth
        records.append(replace(record_from_yaml(sector, place, folder, findings), sector=number))
    return records


def _name_sectors(records: list[Record]) -> None:
    """The row's name becomes their site's, and each sector's id gets its number."""
    for record in records:
        name = record.values.get("id")
        if record.sector and name:
            record.values |= {
                "id": f"{name}-{record.sector}",
                "site": record.values.get("site", name),
            }


def _name_by_name_column(records: list[Record]) -> None:
    """A column called `name` serves as the id if there is none and it tells the rows apart."""
    header = next((header for header in records[0].extra if normalised(header) == "name"), None)
    if header is None or any("id" in record.values for record in records):
        return
    rows = [record for record in records if record.sector < 2]
    if len({record.extra[header] for record in rows} - {""}) == len(rows):
        for record in records:
            record.values["id"] = record.extra.pop(header)


def _above_ground(table: Table, findings: Findings) -> list[Record]:
    """Published lists include tunnels and basements, which no terrain model can serve."""
    records, layout = table
    path = layout.path
    buried = [record for record in records if record.values.get("height_m", 1) <= 0]
    if not buried:
        return records
    if (
        normalised(layout.header_of("height_m")) == "height_m"
        and "height_m" not in layout.keys.columns
    ):
        bad = BadRows(
            findings, layout.keys.skip_bad_rows
        )  # in a list made for covmap, it is a slip
        for record in buried:
            record.sound = False
            bad.add(record.place, f"height_m: {field_fault('height_m', record.values['height_m'])}")
        bad.conclude()
        return [record for record in records if record.sound or not bad.skip]
    if len(buried) == len(records):
        raise InputError(f"{buried[0].place}: height_m is not above 0 in any row; check the column")
    findings.warn(
        f"{path.name}: {len(buried):,} of {len(records):,} rows are left out because their antenna "
        f"is at or below the ground ({some((r.place.rpartition(', ')[2] for r in buried), 3)})"
    )
    return [record for record in records if record.values.get("height_m", 1) > 0]


def _table_records(
    path: Path,
    keys: Stations,
    findings: Findings,
    more_fields: Fields,
    shared: Shared,
    witness: Witness | None,
) -> list[Record]:
    def fault_of(name: str, value: Any) -> str | None:
        is_buried = name == "height_m" and value <= 0  # which `_above_ground` judges
        return None if is_buried else field_fault(_CHECKED_AS.get(name, name), value)

    rules = Rules(
        fault_of=fault_of,
        unneeded=overridden_by(shared.override),
        most_rows=limits.STATIONS,
        takes_options=True,
        clues=clues_for(path.parent, shared),
        alternatives=(*ALTERNATIVES, ("switched_off", "active")),
        warns_of_unused=True,
        warns_of_rivals=True,
        witness=witness,
    )
    table = read_table(path, FIELDS | SHEET_FIELDS | more_fields, findings, keys, rules)
    review(table, shared, findings)
    _name_by_name_column(table.records)
    return _above_ground(table, findings)


def read_station_file(
    path: Path,
    keys: Stations,
    findings: Findings,
    more_fields: Fields | None = None,
    shared: Shared | None = None,
    witness: Witness | None = None,
) -> list[Record]:
    if path.suffix.lower() == ".qth":
        records = [read_qth(path, findings)]
        for name, value in records[0].values.items():
            if fault := field_fault(name, value):
                raise InputError(f"{path}: {name}: {fault}")
    else:
        shared = shared or Shared({}, {})
        records = _table_records(path, keys, findings, more_fields or {}, shared, witness)
    for record in records:
        resolve_paths(record)
    _name_sectors(records)
    return records


def read_station_records(
    keys: Stations, place: str, folder: Path, findings: Findings, shared: Shared
) -> list[Record]:
    if not isinstance(keys.inline, list) or not (keys.inline or keys.path):
        raise InputError(
            f"{place}: stations: none given; name a file, or list at least one station"
        )
    records = [r for item in keys.inline for r in _inline_records(item, place, folder, findings)]
    _name_sectors(records)
    paths = []
    with findings.collecting(place):
        paths = find_files(keys.path, folder, STATION_SUFFIXES)
    for path in paths:
        with findings.collecting():
            records += read_station_file(path, keys, findings, shared=shared)
        if len(records) > limits.STATIONS:
            raise InputError(
                f"{place}: over the limit of {limits.STATIONS:,} stations; split the job"
            )
    return records
