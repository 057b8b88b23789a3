"""Recognising a column by the words of its header, and confirming that by its values."""

import math
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from covmap.core.errors import InputError
from covmap.inputs.files import values
from covmap.inputs.tables import advice
from covmap.inputs.tables.cells import Kind, parse_cell
from covmap.inputs.tables.sheets import Cell, as_text
from covmap.inputs.tables.split_cells import parts_of
from covmap.inputs.tables.units import Meaning, meaning_as, meaning_in, spelt, stated_unit
from covmap.inputs.tables.words import notions_of

FITTING_SHARE = 2 / 3  # more of a column's values than this must fit
_HARMLESS = {"antenna", "cell"}
_NUMBERS_JUDGED = 2_000
_MOST_TRANSLATIONS = 12


class Evidence(NamedTuple):
    header: str
    values: list[Any]  # those that fit, in the field's unit
    given: Container[str]  # the fields that other columns give


@dataclass(frozen=True)
class Clue:
    """One way in which a header may speak of a field."""

    field: str
    needs: str  # notions that the header must have
    allows: str = ""  # further ones that leave its meaning as it is
    usual: tuple[float, float] = (-math.inf, math.inf)
    fits: Callable[[Any], bool] = lambda _value: True
    units: str = ""  # to try after the field's own, if the header states none
    scales: tuple[float, ...] = (1,)  # likewise
    applies: Callable[[Evidence], bool] = lambda _evidence: True
    settles: Callable[[Evidence], bool] = lambda _evidence: True  # else the user is asked
    translate: Callable[[str], str | float | None] | None = None  # for advice with `values:`
    cure: str | None = "correct them, or give their `unit:`"  # for values that do not fit, if any

    def speaks_of(self, header: str) -> bool:
        notions = notions_of(header)
        return notions.issuperset(self.needs.split()) and "original" not in notions

    def is_all_of(self, header: str) -> bool:
        return self.speaks_of(header) and not self.strays(header)

    def strays(self, header: str) -> int:
        """How many of the header's notions the clue does not account for."""
        return len(notions_of(header) - {*self.needs.split(), *self.allows.split(), *_HARMLESS})


@dataclass(frozen=True)
class Reading:
    """A column as a field, which its values bear out."""

    header: str
    meaning: Meaning
    is_settled: bool  # enough to be taken unasked
    keys: dict[str, Any] = field(default_factory=dict)  # that `columns:` needs beside the header

    @property
    def advice(self) -> str:
        return advice.column_line(self.meaning.field, self.header, **self.keys)

    @property
    def text(self) -> str:
        """Such as `power_dbm in dBW`."""
        unit = f" in {self.keys['unit']}" if "unit" in self.keys else ""
        scale = {1.0: "", -1.0: ", positive up"}.get(self.meaning.scale, " in tenths")
        return self.meaning.field + unit + scale


def filled(cells: Sequence[Cell]) -> list[Cell]:
    blanks = {cell for cell in set(cells) if as_text(cell).lower() in values.BLANKS | values.FAILED}
    return [cell for cell in cells if cell not in blanks]


def _fitting(clue: Clue, meaning: Meaning, kind: Kind, cells: list[Cell]) -> list[Any]:
    """The values that fit, or none if they are too few. All texts must, as none is checked later."""
    if kind == "number":
        cells = cells[:: len(cells) // _NUMBERS_JUDGED + 1]
    mark = values.decimal_mark(cells)
    if meaning.field == "azimuth_deg":
        lists: list[Sequence[Cell]] = [parts_of(cell) or (cell,) for cell in cells]
        cells = [part for parts in lists for part in parts]
    low, high = clue.usual
    parsed = {}
    for cell in set(cells):
        with suppress(InputError):
            value = parse_cell(cell, meaning, kind, mark)
            if value is None or ((kind != "number" or low <= value <= high) and clue.fits(value)):
                parsed[cell] = value
    found = [parsed[cell] for cell in cells if cell in parsed]
    if len(found) <= FITTING_SHARE * len(cells) or (kind == "text" and len(found) < len(cells)):
        return []
    return [value for value in found if value is not None]


def _meanings(clue: Clue, header: str) -> list[tuple[Meaning, dict[str, Any]]]:
    """Each way to read the numbers, with the keys that would say so."""
    as_stated = meaning_as(clue.field, header)
    stated = stated_unit(header) or ("%" if "%" in header else None)
    ways: list[tuple[Meaning, dict[str, Any]]] = [(as_stated, {})] if as_stated else []
    for unit in clue.units.split():
        if stated is None or (stated == unit and not as_stated):
            ways.append((meaning_in(clue.field, unit, header), {"unit": spelt(unit)}))
    return [
        (
            meaning._replace(scale=scale, is_likely=True),
            keys | ({"scale": scale} if scale != 1 else {}),
        )
        for scale in clue.scales
        for meaning, keys in ways
    ]


def _translated(
    clue: Clue, header: str, cells: list[Cell], given: Container[str]
) -> Reading | None:
    assert clue.translate is not None
    texts = list(dict.fromkeys(map(as_text, cells)))
    table = {text: clue.translate(text) for text in texts[: _MOST_TRANSLATIONS + 1]}
    if not 0 < len(table) <= _MOST_TRANSLATIONS or None in table.values():
        return None
    if not clue.applies(Evidence(header, list(table.values()), given)):
        return None
    return Reading(header, Meaning(clue.field), False, {"values": table})


def readings_by(
    clue: Clue, kind: Kind, header: str, cells: list[Cell], given: Container[str]
) -> Iterator[Reading]:
    """The column as the clue's field, in each unit that its values fit, at the first such scale."""
    if clue.translate:
        yield from filter(None, [_translated(clue, header, cells, given)])
        return
    fitting_scale = None
    for meaning, keys in _meanings(clue, header):
        evidence = Evidence(header, _fitting(clue, meaning, kind, cells), given)
        if fitting_scale in (None, meaning.scale) and evidence.values and clue.applies(evidence):
            fitting_scale = meaning.scale
            is_plain = not clue.strays(header) and meaning.scale == clue.scales[0]
            yield Reading(header, meaning, is_plain and clue.settles(evidence), keys)
