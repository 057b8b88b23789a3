"""The one table reader: stations, points, measurements and class tables all come through it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import limits
from covmap.core.errors import Findings, InputError, quoted, some, suggestion
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.files import values
from covmap.inputs.tables.columns import Fields, Kind, Layout
from covmap.inputs.tables.headers import Meaning, Vocabulary, normalised, vocabulary
from covmap.inputs.tables.sheets import GEOMETRY_HEADERS, Cell, Row, Sheet, first_rows, open_sheets

HEADER_SEARCH_ROWS = 40
_SUM_WORDS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "razem", "итого", "всего"}


@dataclass(slots=True)
class Record:
    place: str
    values: dict[str, Any]  # by field; blank cells are absent
    extra: dict[str, str] = field(default_factory=dict)  # by header
    folder: Path = Path()  # from which its paths count
    sound: bool = True  # False once a fault in it has been reported


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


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
        return meaning.convert(float(cell))
    if meaning.field in ("lat", "lon"):
        return values.parse_coordinate(cell, "NS" if meaning.field == "lat" else "EW")
    if meaning.field == "azimuth_deg" and cell.lower().startswith("omni"):
        return None
    return meaning.convert(values.parse_number(cell, mark, meaning.unit, certain))


def _find_header(sheets: list[Sheet], wanted: set[str], path: Path) -> tuple[Sheet, list[str]]:
    """The sheet and row that name the most fields. The sheet is left at the row after it."""
    candidates, fault = [], None
    for sheet in sheets:
        rows, error = first_rows(sheet.rows, HEADER_SEARCH_ROWS)
        fault = fault or error
        for index, (_, cells) in enumerate(rows):
            known = len({Vocabulary.key(c) for c in cells[: limits.TABLE_COLUMNS]} & wanted)
            candidates.append((known, sheet, rows, index, error))
    if not candidates:
        raise fault or InputError(f"{path}: is empty; it needs a header and at least one row")
    most, sheet, rows, index, error = max(candidates, key=lambda candidate: candidate[0])
    if not most:
        widest = max((c[2][c[3]][1] for c in candidates if c[3] < 5), key=len)
        raise fault or InputError(
            f"{path}: no header that covmap knows, only {some(map(quoted, widest), 12)}; rename "
            "the columns (lat, lon, ...) or, for stations, name them under `columns:`"
        )
    rivals = {c[1].name: None for c in candidates if c[0] == most and c[1].name}
    if len(rivals) > 1:
        raise InputError(f"{path}: the sheets {some(rivals)} all fit; choose one with `sheet:`")
    if error:
        raise error
    if len(rows[index][1]) > limits.TABLE_COLUMNS:
        raise InputError(f"{path}: over the limit of {limits.TABLE_COLUMNS:,} columns; drop some")
    sheet.rows = itertools.chain(rows[index + 1 :], sheet.rows)
    return sheet, [as_text(cell) for cell in rows[index][1]]


def _filtered(
    rows: list[Row], label: str, layout: Layout, mark: str | None, findings: Findings
) -> list[Row]:
    """The rows that meet `filter:`. What looks like a slip in it draws a warning."""
    everything, decimal = rows, layout.keys.decimal
    for header, condition in layout.keys.filter.items():
        index, where = layout.index_of(header, "filter"), f"{layout.path.name}: filter: {header}"
        if condition.values is not None:
            present = {as_text(cells[index]).casefold(): cells[index] for _, cells in everything}
            wanted = {value.casefold() for value in condition.values}
            for value in (value for value in condition.values if value.casefold() not in present):
                cure = suggestion(value, map(as_text, present.values()))
                findings.warn(f"{where}: no row has {value!r}; {cure}")
            rows = [row for row in rows if as_text(row[1][index]).casefold() in wanted]
        if condition.min is not None or condition.max is not None:
            own_mark = decimal or values.decimal_mark(cells[index] for _, cells in rows) or mark
            numbers = np.full(len(rows), np.nan)
            for position, (line, cells) in enumerate(rows):
                with findings.collecting(f"{label} {line}: {header}"):
                    numbers[position] = parse_cell(
                        cells[index], Meaning(""), "number", own_mark, bool(decimal)
                    )
            if blanks := int(np.isnan(numbers).sum()):
                findings.warn(f"{where}: rows with no number there are left out: {blanks:,}")
            low = -np.inf if condition.min is None else condition.min
            high = np.inf if condition.max is None else condition.max
            rows = list(itertools.compress(rows, (numbers >= low) & (numbers <= high)))
    return rows


def _data_rows(sheet: Sheet, layout: Layout, findings: Findings) -> Iterator[Row]:
    width = max(index for index, header in enumerate(layout.headers) if header) + 1
    is_text, short_lines = sheet.label.endswith("line"), []
    for number, cells in sheet.rows:
        filled = [cell for cell in cells if cell != ""]
        if not filled or cells == layout.headers:
            continue
        if is_text and len(filled) == 1 and as_text(cells[0]).startswith("#"):
            continue
        if is_text and any(cells[len(layout.headers) :]):
            findings.fault(
                f"{sheet.label} {number}: {len(cells)} cells under {width} headers; put values "
                "that hold the separator, such as a decimal comma, in quotes"
            )
            continue
        if is_text and 1 < len(cells) < width:
            short_lines.append(str(number))
        yield number, cells + [""] * (len(layout.headers) - len(cells))
    if short_lines:
        findings.warn(
            f"{sheet.label} {some(short_lines)}: fewer cells than headers, so the last count as "
            "blank; check that none is missing before them, and that the file is whole"
        )


def _drop_footer(rows: list[Row], label: str, findings: Findings) -> None:
    """Sums and notes under a table are no records."""
    while len(rows) > 1:
        number, cells = rows[-1]
        filled = [as_text(cell) for cell in cells if cell != ""]
        is_note = len(filled) == 1 and " " in filled[0]
        if not (is_note or normalised(filled[0]) in _SUM_WORDS):
            return
        findings.warn(f"{label} {number}: {quoted(filled[0])} is taken for a footer, and left out")
        rows.pop()


def _fill_column(
    records: list[Record], cells: list[Cell], name: str, layout: Layout, mark: str | None
) -> Iterator[str]:
    """Give each record its value of one field. Yields the faults."""
    index, meaning = layout.columns[name]
    column = layout.keys.columns.get(name)
    translations = {k.casefold(): v for k, v in ((column and column.values) or {}).items()}
    mark = layout.keys.decimal or values.decimal_mark(cells) or mark
    parsed: dict[Cell, Any] = {}
    for record, cell in zip(records, cells, strict=True):
        if cell not in parsed:
            try:
                if translations and cell != "":
                    if as_text(cell).casefold() not in translations:
                        raise InputError(
                            f"{quoted(cell)} is not under `values:`; add it, or leave such rows "
                            "out with `filter:`"
                        )
                    translated = translations[as_text(cell).casefold()]
                    parsed[cell] = parse_cell(translated, meaning, layout.fields[name])
                else:
                    certain = layout.keys.decimal is not None
                    parsed[cell] = parse_cell(cell, meaning, layout.fields[name], mark, certain)
            except InputError as error:
                parsed[cell] = error
        if isinstance(value := parsed[cell], InputError):
            record.sound = False
            yield f"{record.place}: {layout.headers[index]}: {value}"
        elif value is not None:
            record.values[name] = value


def read_table(
    path: Path,
    fields: Fields,
    findings: Findings,
    keys: TableKeys | None = None,
    *,
    most_rows: int = limits.TABLE_ROWS,
    warn_of_slips: bool = False,
) -> list[Record]:
    """The rows of a table file. Faults in cells go to `findings`; one in the file is raised."""
    keys = keys or TableKeys()
    named = [column.column for column in keys.columns.values()] + GEOMETRY_HEADERS
    wanted = set(vocabulary(tuple(fields)).meanings) | {Vocabulary.key(name) for name in named}
    sheet, headers = _find_header(open_sheets(path, keys, findings), wanted, path)
    layout = Layout(path, headers, fields, keys)
    findings.warn_all(layout.slips() if warn_of_slips else [])
    most_read = limits.TABLE_ROWS if keys.filter else most_rows
    rows = list(itertools.islice(_data_rows(sheet, layout, findings), most_read + 1))
    _drop_footer(rows, sheet.label, findings)
    numeric = [index for name, (index, _) in layout.columns.items() if fields[name] == "number"]
    mark = values.decimal_mark(cells[index] for _, cells in rows[:1000] for index in numeric)
    if len(rows) <= limits.TABLE_ROWS:
        rows = _filtered(rows, sheet.label, layout, mark, findings)
    if len(rows) > most_rows:
        raise InputError(
            f"{path}: over the limit of {most_rows:,} rows; split it, or use `filter:`"
        )
    if not rows:
        raise InputError(
            f"{path}: no rows {'pass `filter:`' if keys.filter else 'under the header'}"
        )
    extras, folder = layout.extras(), path.absolute().parent
    records = [
        Record(
            f"{sheet.label} {number}", {}, {h: as_text(cells[i]) for i, h in extras.items()}, folder
        )
        for number, cells in rows
    ]
    for name, (index, _) in layout.columns.items():
        findings.faults += _fill_column(
            records, [cells[index] for _, cells in rows], name, layout, mark
        )
    return records
