"""A table's header, and the rows under it that hold data."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from covmap.core import limits
from covmap.core.errors import Findings, InputError, quoted, some, suggestion
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.tables.cells import mark_of_column, parse_cell
from covmap.inputs.tables.columns import GROUP_FIELD, Layout
from covmap.inputs.tables.headers import Vocabulary, axis_named
from covmap.inputs.tables.sheets import Cell, Row, Sheet, as_text, first_rows
from covmap.inputs.tables.units import Meaning
from covmap.inputs.tables.words import normalised, notions_of

HEADER_SEARCH_ROWS = 40
_COLUMN_NUMBER = re.compile("[1-9][0-9]{0,2}")
_SUM_WORDS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "razem", "итого", "всего"}


@dataclass
class BadRows:
    """Faults of single rows: reported, or with `skip_bad_rows` counted."""

    findings: Findings
    skip: bool = False
    faults: dict[str, str] = field(default_factory=dict)  # the first, by the row's place

    def add(self, place: str, fault: str) -> None:
        self.faults.setdefault(place, fault)
        if not self.skip:
            self.findings.fault(f"{place}: {fault}")

    def conclude(self, hint: bool = False) -> None:
        first = [f"{place}: {fault}" for place, fault in list(self.faults.items())[:3]]
        if self.skip and first:
            count = f"{len(self.faults):,} bad row{'s are' if len(first) > 1 else ' is'}"
            self.findings.warn(f"{count} left out, such as {'; '.join(first)}")
        elif first and hint:
            self.findings.faults[-1] += " (`skip_bad_rows: true` leaves such rows out)"


def _header_score(cells: list[Cell], wanted: set[str], by_spaces: bool) -> float:
    """How many fields a row names. Spaces separate only in a row that has no other separator."""
    if by_spaces and sum(as_text(cell).count(mark) for cell in cells for mark in ",;\t|") > 1:
        return 0
    short = [cell for cell in cells if isinstance(cell, str) and len(cell) < 30]
    has_position = {"lat", "lon"} <= set(map(axis_named, short))
    has_position |= any(notions_of(cell) == {"position"} for cell in short)
    return len({Vocabulary.key(cell) for cell in cells} & wanted) + 0.25 * has_position


def _is_number(cell: Cell) -> bool:
    try:
        return parse_cell(cell, Meaning(""), "number", ".") is not None
    except InputError:
        return False


def _numbered(
    sheets: list[tuple[Sheet, list[Row]]], numbers: list[int], path: Path
) -> tuple[Sheet, list[str]]:
    """For `columns:` that gives only numbers: the sheet, and its header or else the numbers."""
    for sheet, top_rows in sheets:
        rows = list(itertools.dropwhile(lambda row: len(row[1]) < max(numbers), top_rows))
        if not rows:
            continue
        first = rows[0][1]
        has_header = not any(_is_number(first[number - 1]) for number in numbers)
        sheet.rows = itertools.chain(rows[has_header:], sheet.rows)
        if has_header:
            return sheet, [as_text(cell) for cell in first]
        return sheet, [f"{n + 1}" for n in range(max(len(cells) for _, cells in rows))]
    raise InputError(f"{path}: has no column {max(numbers)}; under `columns:`, they count from 1")


def find_header(
    sheets: list[Sheet], names: set[str], keys: TableKeys, path: Path
) -> tuple[Sheet, list[str]]:
    """The sheet and row that name the most fields. The sheet is left at the row after it."""
    told = [column.column for name, column in keys.columns.items() if name != GROUP_FIELD]
    numbers = [int(text) for text in told if _COLUMN_NUMBER.fullmatch(text)]
    wanted = names | {Vocabulary.key(text) for text in told if not _COLUMN_NUMBER.fullmatch(text)}
    candidates = []
    top_rows = []
    read = []
    fault = None
    for sheet in sheets:
        rows, error = first_rows(sheet.rows, HEADER_SEARCH_ROWS)
        fault = fault or error
        top_rows += [cells for _, cells in rows[:5]]
        read.append((sheet, rows, error))
        for index, (_, cells) in enumerate(rows):
            score = _header_score(cells[: limits.TABLE_COLUMNS], wanted, sheet.by_spaces)
            candidates.append((score, sheet, cells, rows[index + 1 :], error))
    if not candidates:
        raise fault or InputError(f"{path}: is empty; it needs a header and at least one row")
    most, sheet, header, rows_below, error = max(candidates, key=lambda candidate: candidate[0])
    if numbers and most < 2 and len(numbers) == len(told):
        return _numbered([(s, rows) for s, rows, error in read if not error], numbers, path)
    if not most:
        widest = max(top_rows, key=len)
        raise fault or InputError(
            f"{path}: no header that covmap knows, only {some(map(quoted, widest), 12)}; rename "
            "the columns (lat, lon, ...) or, for stations and measurements, give their headers or "
            "numbers as in `columns: {lat: 1, lon: 2}`"
        )
    rivals = {other.name: None for score, other, *_ in candidates if score == most and other.name}
    if len(rivals) > 1:
        raise InputError(f"{path}: the sheets {some(rivals)} all fit; choose one with `sheet:`")
    if error:
        raise error
    if len(header) > limits.TABLE_COLUMNS:
        raise InputError(f"{path}: over the limit of {limits.TABLE_COLUMNS:,} columns; drop some")
    sheet.rows = itertools.chain(rows_below, sheet.rows)
    return sheet, [as_text(cell) for cell in header]


def filtered(
    rows: list[Row], label: str, layout: Layout, mark: str | None, bad: BadRows
) -> list[Row]:
    """The rows that meet `filter:`. What looks like a slip in it draws a warning."""
    everything = rows
    decimal = layout.keys.decimal
    findings = bad.findings
    for header, condition in layout.keys.filter.items():
        index = layout.index_of(header, "filter")
        where = f"{layout.path.name}: filter: {header}"
        if condition.values is not None:
            present = {as_text(cells[index]).casefold(): cells[index] for _, cells in everything}
            wanted = {value.casefold() for value in condition.values}
            for value in condition.values:
                if value.casefold() not in present:
                    cure = suggestion(value, map(as_text, present.values()))
                    findings.warn(f"{where}: no row has {value!r}; {cure}")
            rows = [row for row in rows if as_text(row[1][index]).casefold() in wanted]
        if condition.min is not None or condition.max is not None:
            own_mark = mark_of_column([cells[index] for _, cells in rows], decimal, mark)
            numbers = np.full(len(rows), np.nan)
            faulty = 0
            for position, (line, cells) in enumerate(rows):
                try:
                    numbers[position] = parse_cell(
                        cells[index], Meaning(""), "number", own_mark, bool(decimal)
                    )
                except InputError as error:
                    faulty += 1
                    bad.add(f"{label} {line}", f"{header}: {error}")
            if blanks := int(np.isnan(numbers).sum()) - faulty:
                findings.warn(f"{where}: rows with no number there are left out: {blanks:,}")
            low = -np.inf if condition.min is None else condition.min
            high = np.inf if condition.max is None else condition.max
            rows = list(itertools.compress(rows, (numbers >= low) & (numbers <= high)))
    return rows


def data_rows(sheet: Sheet, layout: Layout, bad: BadRows) -> Iterator[Row]:
    width = max(index for index, header in enumerate(layout.headers) if header) + 1
    is_text = sheet.label.endswith("line")
    short_lines = []
    for number, cells in sheet.rows:
        filled = [cell for cell in cells if cell != ""]
        if not filled or cells == layout.headers:
            continue
        pairs = zip(cells, layout.headers, strict=False)
        if len(filled) > 1 and all(cell in ("", header) for cell, header in pairs):
            continue  # the header again, of a file that was pasted on
        if is_text and len(filled) == 1 and as_text(cells[0]).startswith("#"):
            continue
        if is_text and any(cells[len(layout.headers) :]):
            cure = "put values that hold the separator, such as a decimal comma, in quotes"
            bad.add(f"{sheet.label} {number}", f"{len(cells)} cells under {width} headers; {cure}")
            continue
        if is_text and 1 < len(cells) < width:
            short_lines.append(str(number))
        yield number, cells + [""] * (len(layout.headers) - len(cells))
    if short_lines:
        bad.findings.warn(
            f"{sheet.label} {some(short_lines)}: fewer cells than headers, so the last count as "
            "blank; check that none is missing before them, and that the file is whole"
        )


def drop_footer(rows: list[Row], label: str, findings: Findings) -> None:
    """Remove the sums and notes under a table."""
    while len(rows) > 1:
        number, cells = rows[-1]
        filled = [as_text(cell) for cell in cells if cell != ""]
        is_note = len(filled) == 1 and " " in filled[0]
        if not (is_note or normalised(filled[0]) in _SUM_WORDS):
            return
        findings.warn(f"{label} {number}: {quoted(filled[0])} is taken for a footer, and left out")
        rows.pop()
