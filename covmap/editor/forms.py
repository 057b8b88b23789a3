"""The page's forms, made from the schemas."""

import re
import typing
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from covmap.editor.wording import label_of
from covmap.inputs.config.schema import Config
from covmap.inputs.config.schema_base import choices_in, sections_in
from covmap.inputs.config.station_schema import StationFields
from covmap.inputs.stations.records import FIELDS
from covmap.models.base import Environment
from covmap.models.registry import MODELS
from covmap.radio.standards import LISTED

Field = dict[str, Any]

# For each key that names a file: the kind of file, and the words that may stand in its place.
FILE_KEYS: dict[str, tuple[str, list[str]]] = {
    "dem.path": ("geodata", ["copernicus"]),
    "land_cover.path": ("geodata", ["worldcover"]),
    "land_cover.classes": ("table", ["worldcover", "corine", "nlcd"]),
    "buildings.path": ("geodata", ["overture"]),
    "water.path": ("geodata", []),
    "population.path": ("geodata", []),
    "districts.path": ("geodata", []),
    "grid.area": ("geodata", []),
    "grid.like": ("geodata", []),
    "model.calibration": ("calibration", []),
    "pattern": ("pattern", []),
    "lrp_file": ("pattern", []),
    "measurements": ("table", []),
}
_SUGGESTED = {
    "standard": [*LISTED[:-1], "meshtastic_us", "meshtastic_eu_868", "meshtastic_anz"],
    "model": list(MODELS),
    "environment": choices_in(Environment),
}
# Each group's title, its sections, and the keys that are shown without asking for more.
_GROUPS = (
    ("Data", "dem land_cover buildings population districts water", "path"),
    ("Model", "model", "name environment calibration"),
    ("Receiver", "receiver", "height_m location sensitivity_dbm gain_dbi"),
    ("Thresholds", "coverage", "reliability min_rsrp_dbm min_sinr_db"),
    ("Traffic", "traffic", "mbps_per_person"),
    ("Map", "name grid", "name resolution_m area"),
    ("Usual cell", "defaults", "standard frequency_mhz height_m power_dbm gain_dbi radius_km"),
    ("Online services", "output", ""),
)
_NOT_IN_FORMS = {
    *(f"output.{name}" for name in ("dir", "layers", "formats", "legends")),
    *(f"defaults.{name}" for name in ("id", "site", "lat", "lon", "x", "y", "crs", "lrp_file")),
    "land_cover.adjust",
    "model.weights",
}


def file_key(key: str) -> tuple[str, list[str]] | None:
    return FILE_KEYS.get(key.removeprefix("defaults."))


def field_of(key: str, info: FieldInfo) -> Field:
    """Its kind is a choice, a flag, a file, or text, which numbers are too."""
    own = key.removeprefix("defaults.")
    files, words = file_key(key) or (None, [])
    choices = choices_in(info.annotation)
    kind = "file" if files else "choice" if choices and key != "model.spread" else "text"
    if bool in (info.annotation, *typing.get_args(info.annotation)):
        kind = "flag"
    default = None if info.is_required() or isinstance(info.default, list) else info.default
    help_text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", info.description or "")
    return {
        "name": key,
        "label": info.title or label_of(key),
        "kind": kind,
        "help": help_text.replace("`", ""),
        "choices": words or choices or _SUGGESTED.get(own, []),
        "files": files,
        "usual": default,
    }


def form_of(section: type[BaseModel]) -> list[Field]:
    return [field_of(name, info) for name, info in section.model_fields.items()]


def station_form() -> list[Field]:
    fields = (field for field in form_of(StationFields) if field["name"] not in ("x", "y", "crs"))
    return [field | {"isNumber": FIELDS[field["name"]] == "number"} for field in fields]


def _section_fields(name: str, main: list[str], is_one_of_several: bool) -> list[Field]:
    info = Config.model_fields[name]
    sections = sections_in(info.annotation)
    if not sections:
        return [field_of(name, info) | {"isMain": True}]
    fields = []
    for own, each in sections[0].model_fields.items():
        field = field_of(f"{name}.{own}", each) | {"isMain": own in main}
        if is_one_of_several and own not in main:
            field["label"] = f"{label_of(f'{name}.path')}: {field['label']}"
        fields.append(field)
    return [field for field in fields if field["name"] not in _NOT_IN_FORMS]


@cache
def settings_form() -> list[dict[str, Any]]:
    groups = []
    for title, sections, main in _GROUPS:
        parts = (_section_fields(name, main.split(), title == "Data") for name in sections.split())
        groups.append({"title": title, "fields": [field for part in parts for field in part]})
    return groups


def settable_keys() -> list[str]:
    return [field["name"] for group in settings_form() for field in group["fields"]]
