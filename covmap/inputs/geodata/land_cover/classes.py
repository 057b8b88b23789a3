"""What each land-cover code means for radio."""

import dataclasses
import re
import typing
from pathlib import Path
from typing import Any

from covmap.core import limits
from covmap.core.errors import Findings, InputError, some, suggestion
from covmap.inputs.config.geodata_schema import LandClassKeys, LandCover
from covmap.inputs.config.schema_base import validate
from covmap.inputs.files.text import resolve
from covmap.inputs.files.yaml_file import Mapping
from covmap.inputs.geodata import planet
from covmap.inputs.tables import advice
from covmap.inputs.tables.cells import Fields
from covmap.inputs.tables.reader import Rules, read_table
from covmap.models.base import UNCLASSIFIED, Environment, LandClass

WATER = LandClass("water", "open", water=True)
FIXED_CLASSES = (UNCLASSIFIED, WATER)  # always classes 0 and 1
WATER_INDEX = 1

KINDS = {name: LandClass(name, name) for name in typing.get_args(Environment)} | {
    "water": WATER,
    "forest": LandClass("forest", "quasi_open", forest=True),
}
"""Classes that need no table: polygons may simply name one."""


def _preset(**codes_by_class: tuple[str, list[int]]) -> dict[str, LandClass]:
    return {
        str(code): dataclasses.replace(KINDS[kind], name=name)
        for name, (kind, codes) in codes_by_class.items()
        for code in codes
    }


PRESETS = {
    # Its one built-up class cannot tell a village from a city centre; `adjust:` can raise it.
    "worldcover": _preset(
        forest=("forest", [10, 95]),
        shrub=("quasi_open", [20]),
        grass=("quasi_open", [30]),
        crops=("quasi_open", [40]),
        built_up=("suburban", [50]),
        bare=("open", [60, 70, 100]),
        water=("water", [80]),
        wetland=("open", [90]),
    ),
    "corine": _preset(
        dense_urban=("urban", [111]),
        sparse_urban=("suburban", [112]),
        industry=("urban", [121, 123]),
        transport=("quasi_open", [122, 124, 131, 132, 133]),
        parks=("suburban", [141, 142]),
        crops=("quasi_open", [211, 212, 213, 221, 222, 223, 241, 242, 243, 244]),
        grass=("quasi_open", [231, 321]),
        forest=("forest", [311, 312, 313]),
        shrub=("quasi_open", [322, 323, 324]),
        bare=("open", [331, 332, 333, 334, 335]),
        wetland=("open", [411, 412, 421, 422, 423]),
        water=("water", [511, 512, 521, 522, 523]),
    )
    | dict.fromkeys(("990", "995", "999"), UNCLASSIFIED),
    "nlcd": _preset(
        water=("water", [11]),
        bare=("open", [12, 31, 73, 74]),
        parks=("quasi_open", [21]),
        sparse_urban=("suburban", [22, 23]),
        dense_urban=("urban", [24]),
        forest=("forest", [41, 42, 43, 90]),
        shrub=("quasi_open", [51, 52]),
        grass=("quasi_open", [71, 72, 81]),
        crops=("quasi_open", [82]),
        wetland=("open", [95]),
    )
    | {"250": UNCLASSIFIED},
}

# The EEA's raster numbers the 44 classes in their order, and has 48 for no data.
_CORINE_CODE_BY_NUMBER = {
    str(number): code for number, code in enumerate(sorted(PRESETS["corine"])[:44], 1)
} | {"48": "999"}
PRESETS["corine"] |= {n: PRESETS["corine"][code] for n, code in _CORINE_CODE_BY_NUMBER.items()}

_MENU_WORDS = (
    ("open", r"wetland|marsh|swamp|bare|barren|sand|rock|snow|desert|no.?data|unclass|undefined"),
    ("water", r"water|\bsea\b|ocean|lake|river"),
    ("quasi_open", r"open.*urban|urban.*open|park|sparse.*(forest|tree)|airport|road|rail"),
    ("forest", r"forest|wood|tree"),
    ("large_city", r"dense.?urban|high.?(rise|build)|skyscraper"),
    ("suburban", r"sub.?urban|resident|village|low.?(dens|build)"),
    ("urban", r"urban|build|industr|commerc|block"),
    ("quasi_open", r"agri|crop|field|grass|shrub|bush|vegetation|rural|semi.?open|quasi"),
    ("open", r"open"),
)
_TABLE_FIELDS: Fields = {
    **dict.fromkeys(LandClassKeys.model_fields, "number"),
    **dict.fromkeys(("code", "name", "environment"), "text"),
    **dict.fromkeys(("water", "forest"), "flag"),
}


def _own_class(code: str, written: Any, place: str, findings: Findings) -> LandClass:
    if isinstance(written, str):
        if written not in KINDS:
            findings.fault(
                f"{place}: class {code}: {written!r} is not known; {suggestion(written, KINDS)}"
            )
        return KINDS.get(written, UNCLASSIFIED)
    document = written if isinstance(written, Mapping) else Mapping(place)
    document.update(written if isinstance(written, dict) else {"name": written})
    keys = validate(LandClassKeys, document, findings)
    if keys is None:
        return UNCLASSIFIED
    usual = None
    if keys.water or keys.forest:
        usual = KINDS["water" if keys.water else "forest"].environment
    return dataclasses.replace(LandClass(code, usual), **keys.model_dump(exclude_none=True))


def _classes_of_menus(keys: LandCover, folder: Path, findings: Findings) -> dict[str, LandClass]:
    """Planet's clutter names its classes, and each vendor uses much the same words."""
    indices = filter(None, (planet.index_at(resolve(name, folder)) for name in keys.path))
    names = {code: name for index in indices for code, name in planet.menu_of(index).items()}
    kinds = {
        code: next((kind for kind, words in _MENU_WORDS if re.search(words, name, re.I)), None)
        for code, name in names.items()
    }
    if unknown := [f"{code} ({names[code]})" for code, kind in kinds.items() if kind is None]:
        raise InputError(
            f"covmap cannot tell what the classes {some(unknown, 30)} are; list all under `land_cover:`, "
            f"starting from {advice.line('classes', {c: kind or 'open' for c, kind in kinds.items()})}"
        )
    if kinds:
        taken = ", ".join(f"{names[code]} as {kind}" for code, kind in kinds.items())
        findings.notes.append(f"the clutter's classes are taken by their names: {taken}")
    return {c: dataclasses.replace(KINDS[kind], name=names[c]) for c, kind in kinds.items() if kind}


def classes_by_code(
    keys: LandCover, folder: Path, place: str, findings: Findings
) -> dict[str, LandClass]:
    written: Any = keys.classes or ("worldcover" if keys.path == ["worldcover"] else None)
    if written is None:
        table = KINDS | _classes_of_menus(keys, folder, findings)
    elif isinstance(written, Mapping):
        table = {c: _own_class(c, v, written.places[c], findings) for c, v in written.items()}
    elif isinstance(written, str) and written.lower() in PRESETS:
        table = dict(PRESETS[written.lower()])
    elif isinstance(written, str) and "." in written:
        records = read_table(
            resolve(written, folder), _TABLE_FIELDS, findings, rules=Rules(warns_of_unused=True)
        ).records
        if uncoded := [record for record in records if "code" not in record.values]:
            raise InputError(f"{uncoded[0].place}: no `code`; each class needs one")
        table = {}
        for record in records:
            code = record.values.pop("code")
            table[code] = _own_class(code, record.values, record.place, findings)
    else:
        raise InputError(
            f"classes: {suggestion(str(written), PRESETS)} Or give a table of your own"
        )
    same_as = _CORINE_CODE_BY_NUMBER if str(written).lower() == "corine" else {}
    for name, change in keys.adjust.items():
        codes = [c for c, land in table.items() if name in (c, same_as.get(c), land.name)]
        if not codes:
            known = dict.fromkeys(land.name for land in table.values())
            raise InputError(f"adjust: no class {name!r}; {suggestion(name, known)}")
        for code in codes:
            table[code] = dataclasses.replace(table[code], **change.model_dump(exclude_unset=True))
    if len(set(table.values())) > limits.LAND_CLASSES:
        raise InputError(
            f"classes: over the limit of {limits.LAND_CLASSES}; merge those that are alike"
        )
    return table
