"""A spreadsheet of cells: how its columns were understood, the user's corrections, and its import."""

import os
from typing import Any, Literal

from pydantic import BaseModel

from covmap.core.errors import Findings, InputError, some
from covmap.editor.folder import existing
from covmap.editor.steps import replacing_all, with_safe_paths
from covmap.editor.wording import in_page_words, label_of
from covmap.inputs.config.schema import Stations
from covmap.inputs.config.schema_base import validate
from covmap.inputs.config.sources import as_parsed
from covmap.inputs.config.station_schema import PATH_FIELDS
from covmap.inputs.edits import Addition, Edit
from covmap.inputs.files.yaml_file import parse_yaml
from covmap.inputs.scenario import locate_stations
from covmap.inputs.stations.builder import name_stations
from covmap.inputs.stations.records import FIELDS, read_station_file
from covmap.inputs.stations.sheet_clues import SHEET_FIELDS
from covmap.inputs.tables.columns import Layout
from covmap.inputs.tables.reader import Record
from covmap.inputs.tables.sheets import Row, as_text
from covmap.inputs.tables.units import told_units
from covmap.project.open_project import OpenProject

_EXAMPLES = 3
_MOST_FAULTS = 8
_PLACE = "the choice of columns"


class Sheet(BaseModel):
    """Each correction is a line of YAML for `stations:`, such as a warning offers. Later ones win."""

    name: str
    corrections: list[str] = []
    mode: Literal["add", "replace"] = "add"


def column_fields() -> list[dict[str, Any]]:
    names = FIELDS | SHEET_FIELDS
    return [{"name": name, "label": label_of(name), "units": told_units(name)} for name in names]


def _header_in(column: Any) -> Any:
    return column.get("column") if isinstance(column, dict) else column


def _keys_of(corrections: list[str]) -> Stations:
    """A column has one meaning, so a correction replaces those before it for the same header."""
    findings = Findings()
    keys: dict[str, Any] = {}
    columns: dict[str, Any] = {}
    ignored: list[Any] = []
    for line in corrections:
        told = parse_yaml(line, _PLACE, findings, numbered=False)
        if not isinstance(told, dict):
            raise InputError(f"{_PLACE}: expected `key: value`")
        if validate(Stations, as_parsed(told, _PLACE), findings) is None:
            findings.raise_faults()
        named = told.pop("columns", None) or {}
        set_aside = told.pop("ignore", None) or []
        headers = [*set_aside, *map(_header_in, named.values())]
        columns = {k: v for k, v in columns.items() if _header_in(v) not in headers} | named
        ignored = [*(header for header in ignored if header not in headers), *set_aside]
        keys |= told
    return Stations.model_validate(keys | {"columns": columns, "ignore": ignored})


def _columns(layout: Layout, rows: list[Row], headers: list[str]) -> list[dict[str, Any]]:
    """Columns that the reader has made from others are shown at their origin."""
    columns = []
    for index, header in enumerate(headers):
        taken = [
            (name, m) for name, (at, m) in layout.columns.items() if layout.headers[at] == header
        ]
        cells = dict.fromkeys(as_text(row[index])[:40] for _, row in rows[:200])
        conversions = [meaning.conversion.strip() for _, meaning in taken[:1]]
        also = [f"and {label_of(name)}" for name, _ in taken[1:]]
        column = {
            "header": header,
            "examples": [*filter(None, cells)][:_EXAMPLES],
            "field": taken[0][0] if taken else "",
            "unit": layout.told(taken[0][0]).unit if taken else None,
            "note": " ".join(filter(None, conversions + also)),
        }
        columns += [column] if header else []
    return columns


def _read(
    project: OpenProject, sheet: Sheet, findings: Findings
) -> tuple[list[Record], list[dict[str, Any]]]:
    """The rows, and the columns as far as they were understood. Faults go to `findings`."""
    path = existing(project.folder, sheet.name)
    keys = _keys_of(sheet.corrections)
    shared = project.context.shared
    seen: list[tuple[Layout, list[Row], list[str]]] = []
    records: list[Record] = []

    def witness(layout: Layout, rows: list[Row]) -> None:
        seen.append((layout, rows, list(layout.headers)))

    with findings.collecting():
        records = read_station_file(path, keys, findings, shared=shared, witness=witness)
        name_stations(records, findings)
        locate_stations(records, keys, *shared, findings, keys.skip_bad_rows)
    return [record for record in records if record.sound], _columns(*seen[0]) if seen else []


def preview(project: OpenProject, sheet: Sheet) -> dict[str, Any]:
    findings = Findings()
    records, columns = _read(project, sheet, findings)
    folder = project.folder.resolve()
    return {
        "cells": len(records),
        "columns": columns,
        "faults": [in_page_words(fault, folder) for fault in findings.faults[:_MOST_FAULTS]],
        "warnings": [in_page_words(warning, folder) for warning in findings.warnings],
    }


def import_edits(project: OpenProject, sheet: Sheet) -> list[Edit]:
    findings = Findings()
    records = _read(project, sheet, findings)[0]
    findings.raise_faults()
    for record in records:
        for key in record.values.keys() & PATH_FIELDS:
            name = record.values[key].removeprefix(f"{project.folder.resolve()}{os.sep}")
            record.values |= with_safe_paths(project, {key: name})
    if sheet.mode == "replace":
        return replacing_all(project, records)
    present = {record.values["id"] for record in project.draft.records}
    if twice := [record.values["id"] for record in records if record.values["id"] in present]:
        raise InputError(
            f"the network already has {some(twice)}; rename those, or replace all cells"
        )
    return [Addition(record.values, record.extra) for record in records]
