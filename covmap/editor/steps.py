"""What the page asks to change, as edits to the stations and new values for the settings."""

import itertools
import os
from collections.abc import Container, Iterable
from typing import Any, Literal

from pydantic import BaseModel

from covmap.core.errors import InputError, quoted, suggestion
from covmap.editor.folder import existing, inside
from covmap.editor.forms import file_key, settable_keys
from covmap.inputs.config.station_schema import PATH_FIELDS, overridden_by
from covmap.inputs.edits import Addition, Change, Edit, FieldError, Removal, copied_fields
from covmap.inputs.tables.reader import Record
from covmap.project.open_project import OpenProject
from covmap.radio.standards import STANDARDS, standard_key

Fields = dict[str, str | float | bool | None]
_MOST_COPIED = 200


def _sectors(**fields: Any) -> list[dict[str, Any]]:
    return [fields | {"azimuth_deg": azimuth_deg} for azimuth_deg in (0, 120, 240)]


def _node(standard: str, height_m: float) -> list[dict[str, Any]]:
    return [{"standard": standard, "height_m": height_m, "radius_km": 20}]


TEMPLATES = {
    "LTE, three sectors": _sectors(standard="lte", height_m=30, electrical_tilt_deg=4, radius_km=8),
    "5G NR, three sectors": _sectors(
        standard="nr", height_m=25, electrical_tilt_deg=6, radius_km=4
    ),
    "GSM 900, three sectors": _sectors(standard="gsm900", height_m=30, electrical_tilt_deg=2),
    "LoRaWAN gateway, Europe": _node("lora", 15),
    "Meshtastic node, Europe": _node("meshtastic_eu_868", 6),
    "Meshtastic node, US": _node("meshtastic_us", 6),
    "Meshtastic node, Australia": _node("meshtastic_anz", 6),
}


class Step(BaseModel):
    """`add` and `copy` make a site at `fields`' lat and lon, and `copy_cell` a cell on the same site."""

    action: Literal["change", "remove", "add", "copy", "copy_cell"]
    ids: list[str] = []
    fields: Fields = {}
    each: dict[str, Fields] = {}  # further fields, by id
    columns: dict[str, str] = {}
    template: str = ""


def _unused(stem: str, taken: Container[str | None]) -> str:
    names = (f"{stem}{number}" for number in itertools.count(1))
    return next(name for name in names if name not in taken)


def with_safe_paths(project: OpenProject, fields: dict[str, Any]) -> dict[str, Any]:
    """A path must be in the project's folder, or in use already."""
    checked = dict(fields)
    for key in filter(fields.get, PATH_FIELDS):
        name = str(fields[key])
        in_use = {record.values.get(key) for record in project.saved_draft.records}
        known = {os.path.normpath(path): path for path in in_use if path}
        try:
            path = known.get(os.path.normpath(project.folder / name)) or inside(
                project.folder, name
            )
        except InputError as error:
            raise FieldError("", {key: str(error)}) from None
        checked[key] = str(path)
    return checked


def replacing_all(project: OpenProject, records: Iterable[Record]) -> list[Edit]:
    removals = [Removal(record.values["id"]) for record in project.draft.records]
    return [*removals, *(Addition(record.values, record.extra) for record in records)]


def _template(project: OpenProject, name: str) -> list[Addition]:
    """What the config says of all cells comes first, unless it is for another standard."""
    if name not in TEMPLATES:
        raise InputError(f"no template {quoted(name)}; {suggestion(name, TEMPLATES)}")
    defaults = project.context.shared.defaults
    cells = TEMPLATES[name]
    standard = standard_key(cells[0]["standard"])
    said = overridden_by(defaults) - {"standard", "azimuth_deg"}
    is_for_any = "standard" not in defaults and "frequency_mhz" not in said
    if is_for_any or standard_key(defaults.get("standard", "")) == standard:
        return [Addition({k: v for k, v in cell.items() if k not in said}) for cell in cells]
    preset = STANDARDS[standard or ""].station
    return [Addition({k: v for k, v in preset.items() if k in said} | cell) for cell in cells]


def _new_cells(project: OpenProject, step: Step, records: dict[str, Record]) -> list[Edit]:
    if step.action == "add":
        originals = [("", cell) for cell in _template(project, step.template)]
    else:
        originals = [
            (name, Addition(copied_fields(project.scenario, records[name]), records[name].extra))
            for name in step.ids
        ]
    site = _unused("New ", {record.values.get("site") for record in records.values()})
    is_new_site = step.action != "copy_cell"
    given = with_safe_paths(project, step.fields)
    taken = set(records)
    edits: list[Edit] = []
    for name, original in originals:
        fields = {**original.fields, "id": _unused(f"{site if is_new_site else name}-", taken)}
        if is_new_site:
            fields["site"] = site
        taken.add(fields["id"])
        edits.append(Addition(fields | given, original.columns))
    return edits


def edits_of(project: OpenProject, step: Step) -> list[Edit]:
    records = {record.values["id"]: record for record in project.draft.records}
    if len(set(step.ids)) < len(step.ids) or not (step.ids or step.action == "add"):
        raise InputError("a step needs one or more cells, each named once")
    if unknown := [name for name in step.ids if name not in records]:
        raise InputError(f"no station {quoted(unknown[0])}")
    if step.action == "remove":
        return [*map(Removal, step.ids)]
    if step.action != "change":
        if len(step.ids) > _MOST_COPIED:
            raise InputError(f"at most {_MOST_COPIED} cells can be copied at once")
        return _new_cells(project, step, records)
    return [
        Change(name, with_safe_paths(project, step.fields | step.each.get(name, {})), step.columns)
        for name in step.ids
    ]


def checked_settings(
    project: OpenProject, asked: dict[str, str | list[float] | None]
) -> dict[str, Any]:
    """Only what the forms offer, with files only from the project's folder."""
    settings: dict[str, Any] = {}
    for key, value in asked.items():
        if key not in settable_keys() or (isinstance(value, list) and key != "grid.area"):
            raise InputError(f"the page cannot set {quoted(key)} so")
        value = (value.strip() if isinstance(value, str) else value) or None
        kind = file_key(key)
        if kind and isinstance(value, str) and value not in kind[1]:
            existing(project.folder, value)
        settings[key.removesuffix(".path") if value is None else key] = value
    return settings
