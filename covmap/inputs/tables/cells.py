"""From the cells of a column to its values."""

import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

from covmap.core.errors import InputError
from covmap.inputs.files import values
from covmap.inputs.tables.sheets import Cell, as_text
from covmap.inputs.tables.units import Meaning

Kind = Literal["text", "number", "flag"]
Fields = dict[str, Kind]

_ALL_ROUND = re.compile(r"omni.*|nd|non.?dir.*|0 ?[-–] ?3(59|60)°?", re.I)
_RANGE = re.compile(r"(\d[\d.,]*) ?[-–] ?(\d[\d.,]*.*)")
# ITU Radio Regulations, Appendix 1: the letter is the decimal point and the unit, as in 1M40G7W.
_EMISSION = re.compile(
    r"(?=.{4}(?:[A-Z][\dX][A-Z]|$))(\d{1,3})([HKMG])(\d{0,2})[A-Z\d-]{0,5}", re.I
)
_MHZ_PER = {"H": 1e-6, "K": 1e-3, "M": 1.0, "G": 1e3}
_RESOURCE_BLOCKS = re.compile(r"CELL_BW_N(6|15|25|50|75|100)", re.I)  # Huawei's LTE bandwidths


def _number(text: str, meaning: Meaning, mark: str | None, certain: bool) -> float:
    return meaning.value_of(values.parse_number(text, mark, meaning.unit, certain))


def range_in(cell: Cell, meaning: Meaning, mark: str | None) -> tuple[float, float] | None:
    """The ends of a range such as `1805-1825 MHz`."""
    match = _RANGE.fullmatch(as_text(cell))
    if match is None:
        return None
    with suppress(InputError):
        low, high = (_number(end, meaning, mark, False) for end in match.groups())
        return (low, high) if low < high else None
    return None


def _coded_bandwidth_mhz(text: str) -> float | None:
    if emission := _EMISSION.fullmatch(text):
        whole, letter, decimals = emission.groups()
        return round(float(f"{whole}.{decimals}") * _MHZ_PER[letter.upper()], 9)
    if blocks := _RESOURCE_BLOCKS.fullmatch(text):
        return max(int(blocks[1]) / 5, 1.4)
    short = re.fullmatch(r"(\d+(?:\.\d+)?) ?M", text)
    return float(short[1]) if short else None


def parse_cell(
    cell: Cell, meaning: Meaning, kind: Kind, mark: str | None = None, certain: bool = False
) -> Any:
    """A cell's value, or None if it is blank."""
    if kind == "text":
        return as_text(cell) or None
    if isinstance(cell, str) and cell.lower() in values.BLANKS:
        return None
    if kind == "flag":
        return values.parse_flag(as_text(cell))
    if not isinstance(cell, str):
        return meaning.value_of(float(cell))
    if meaning.field in ("lat", "lon"):
        if meaning.scale != 1:
            return _number(cell, meaning, mark, certain)
        return meaning.convert(
            values.parse_coordinate(cell, "NS" if meaning.field == "lat" else "EW")
        )
    if meaning.field == "azimuth_deg" and _ALL_ROUND.fullmatch(cell):
        return None
    if meaning.field == "frequency_mhz" and (ends := range_in(cell, meaning, mark)):
        return sum(ends) / 2
    if meaning.field == "bandwidth_mhz" and (width_mhz := _coded_bandwidth_mhz(cell)):
        return width_mhz
    certain = certain or meaning.field in ("earfcn", "nr_arfcn")  # whole, so 5.230 is 5230
    return _number(cell, meaning, mark, certain)


def _suits_size(cells: Sequence[Cell], mark: str) -> bool:
    """Whether, under a decimal mark, numbers like 20.000 are of the size of their column's others."""
    sizes: dict[bool, list[float]] = {True: [], False: []}
    for text in map(as_text, set(cells)):
        with suppress(InputError):
            sizes[values.is_ambiguous(text)].append(
                abs(values.parse_number(text, mark, certain=True))
            )
    if not all(sizes.values()):
        return False
    doubtful, plain = (statistics.median(sizes[kind]) for kind in (True, False))
    return plain / 30 < doubtful < plain * 30


def mark_of_column(cells: Sequence[Cell], stated: str | None, of_table: str | None) -> str | None:
    """A column's decimal mark. Its own numbers decide, since a table may have been pasted together.

    A stated mark holds next, unless both the other columns and the sizes in this one speak against it.
    """
    if own := values.decimal_mark(cells):
        return own
    if stated and of_table and stated != of_table and _suits_size(cells, of_table):
        return of_table
    return stated or of_table
