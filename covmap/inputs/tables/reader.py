"""The one table reader: stations, points, measurements and class tables all come through it."""

import itertools
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core import limits
from covmap.core.errors import Findings, InputError, quoted, some, suggestion
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.files import values
from covmap.inputs.tables.columns import POINT_HEADERS, POSITION, Fields, Kind, Layout
from covmap.inputs.tables.headers import Meaning, Vocabulary, axis_named, normalised, vocabulary
from covmap.inputs.tables.sheets import Cell, Row, Sheet, as_text, first_rows, open_sheets
from covmap.inputs.tables.split_cells import azimuth_lists, is_comma_pair, split_sectors

HEADER_SEARCH_ROWS = 40
_FAULTS_OF_A_COLUMN = 3
_SUM_WORDS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "razem", "итого", "всего"}


@dataclass(slots=True)
class Record:
    place: str
    values: dict[str, Any]  # by field; blank cells are absent
    extra: dict[str, str] = field(default_factory=dict)  # by header
    folder: Path = Path()  # from which its paths count
    sound: bool = True  # False once a fault in it has been reported
    sector: int = 0  # its place, from 1, in a row that lists several azimuths


def lat_lon(records: list[Record]) -> np.ndarray:
    """The latitudes and longitudes of located records, as two rows."""
    return np.array([(record.values["lat"], record.values["lon"]) for record in records]).T


@dataclass(frozen=True)
class Rules:
    """What one kind of table asks of its cells, beyond that they can be read."""

    fault_of: Callable[[str, Any], str | None] = lambda _field, _value: None
    unneeded: Container[str] = ()  # fields whose faults do not matter, as an override replaces them
    most_rows: int = limits.TABLE_ROWS
    takes_options: bool = False  # whether the user can give TableKeys for it
    say_every_column: bool = False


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
        hemispheres = "NS" if meaning.field == "lat" else "EW"
        return meaning.convert(values.parse_coordinate(cell, hemispheres))
    if meaning.field == "azimuth_deg" and cell.lower().startswith("omni"):
        return None
    certain = certain or meaning.field in ("earfcn", "nr_arfcn")  # whole, so 5.230 is 5230
    return meaning.convert(values.parse_number(cell, mark, meaning.unit, certain))


def _header_score(cells: list[Cell], wanted: set[str], by_spaces: bool) -> float:
    """How many fields a row names. Spaces separate only in a row that has no other separator."""
    if by_spaces and sum(as_text(cell).count(mark) for cell in cells for mark in ",;\t|") > 1:
        return 0
    axes = {axis_named(cell) for cell in cells if len(as_text(cell)) < 30} - {None}
    return len({Vocabulary.key(cell) for cell in cells} & wanted) + 0.25 * (len(axes) == 2)


def _find_header(sheets: list[Sheet], wanted: set[str], path: Path) -> tuple[Sheet, list[str]]:
    """The sheet and row that name the most fields. The sheet is left at the row after it."""
    candidates = []
    top_rows = []
    fault = None
    for sheet in sheets:
        rows, error = first_rows(sheet.rows, HEADER_SEARCH_ROWS)
        fault = fault or error
        top_rows += [cells for _, cells in rows[:5]]
        for index, (_, cells) in enumerate(rows):
            score = _header_score(cells[: limits.TABLE_COLUMNS], wanted, sheet.by_spaces)
            candidates.append((score, sheet, cells, rows[index + 1 :], error))
    if not candidates:
        raise fault or InputError(f"{path}: is empty; it needs a header and at least one row")
    most, sheet, header, rows_below, error = max(candidates, key=lambda candidate: candidate[0])
    if not most:
        widest = max(top_rows, key=len)
        raise fault or InputError(
            f"{path}: no header that covmap knows, only {some(map(quoted, widest), 12)}; rename "
            "the columns (lat, lon, ...) or, for stations, name them under `columns:`"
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


def _filtered(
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
            own_mark = decimal or values.decimal_mark(cells[index] for _, cells in rows) or mark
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


def _data_rows(sheet: Sheet, layout: Layout, bad: BadRows) -> Iterator[Row]:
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


def _drop_footer(rows: list[Row], label: str, findings: Findings) -> None:
    """Remove the sums and notes under a table."""
    while len(rows) > 1:
        number, cells = rows[-1]
        filled = [as_text(cell) for cell in cells if cell != ""]
        is_note = len(filled) == 1 and " " in filled[0]
        if not (is_note or normalised(filled[0]) in _SUM_WORDS):
            return
        findings.warn(f"{label} {number}: {quoted(filled[0])} is taken for a footer, and left out")
        rows.pop()


def _parsed(
    cells: list[Cell], name: str, layout: Layout, mark: str | None, rules: Rules
) -> dict[Cell, Any]:
    """The value of each distinct cell of a column: None if blank, an InputError if faulty."""
    meaning = layout.columns[name][1]
    kind = layout.fields[name]
    translations = {old.casefold(): new for old, new in layout.translations(name).items()}
    certain = layout.keys.decimal is not None
    mark = layout.keys.decimal or values.decimal_mark(cells) or mark

    def parse(cell: Cell) -> Any:
        if not translations or cell == "":
            return parse_cell(cell, meaning, kind, mark, certain)
        if as_text(cell).casefold() not in translations:
            raise InputError(
                f"{quoted(cell)} is not under `values:`; add it, or leave such rows out with `filter:`"
            )
        return parse_cell(translations[as_text(cell).casefold()], meaning, kind)

    parsed: dict[Cell, Any] = {}
    for cell in dict.fromkeys(cells):
        try:
            value = parse(cell)
            fault = None if value is None else rules.fault_of(name, value)
            parsed[cell] = InputError(fault) if fault else value
        except InputError as error:
            parsed[cell] = error
    if name in rules.unneeded:
        return {cell: None if isinstance(v, InputError) else v for cell, v in parsed.items()}
    return parsed


def _fill_column(
    records: list[Record], found: list[Any], name: str, layout: Layout, bad: BadRows
) -> None:
    """Give each record its value of one field. A column that is mostly wrong is one fault."""
    index, meaning = layout.columns[name]
    header = layout.headers[index]
    pairs = list(zip(records, found, strict=True))
    faulty = [(record, value) for record, value in pairs if isinstance(value, InputError)]
    is_foreign = 2 * len(faulty) > sum(value is not None for value in found)
    first = f"{faulty[0][0].place}: {header}: {faulty[0][1]}" if faulty else ""
    if faulty and meaning.is_likely:
        layout.set_aside(name)
        bad.findings.warn(
            f"{first}. So the column is not used as {name}; if it is something else, list it "
            "under `ignore:`"
        )
        return
    for record, value in pairs:
        if isinstance(value, InputError):
            record.sound = False
        elif value is not None:
            record.values[name] = value
    if is_foreign and len(faulty) > _FAULTS_OF_A_COLUMN:
        bad.findings.fault(
            f"{first}. The same holds for {len(faulty) - 1:,} more rows; if the column is not {name}, "
            "list it under `ignore:`"
        )
        return
    for record, error in faulty:
        bad.add(record.place, f"{header}: {error}")


def _with_sectors(
    rows: list[Row], layout: Layout, numeric: list[int], findings: Findings
) -> tuple[list[Row], list[int]]:
    if "azimuth_deg" not in layout.columns or layout.translations("azimuth_deg"):
        return rows, [0] * len(rows)
    index = layout.columns["azimuth_deg"][0]
    others = [i for i in numeric if i != index]
    mark = layout.keys.decimal or values.decimal_mark(c[i] for _, c in rows[:1000] for i in others)
    lists = azimuth_lists([cells[index] for _, cells in rows], mark, bool(layout.keys.decimal))
    pairs = sorted(map(str, filter(is_comma_pair, lists)))
    if pairs and not layout.keys.decimal:
        findings.warn(
            f"{layout.path.name}: {layout.headers[index]}: {quoted(pairs[0])} is taken as two sectors; "
            'settle that with `decimal: "."`, or `decimal: ","` if it is one number'
        )
    others = [i for name, (i, _) in layout.columns.items() if i in others and name not in POSITION]
    return split_sectors(rows, index, lists, others if mark != "," else [])


def read_table(
    path: Path,
    fields: Fields,
    findings: Findings,
    keys: TableKeys | None = None,
    rules: Rules | None = None,
    *,
    warn_of_slips: bool = False,
) -> list[Record]:
    """The rows of a table file. Faults in cells go to `findings`; one in the file is raised."""
    keys = keys or TableKeys()
    rules = rules or Rules()
    named = [column.column for column in keys.columns.values()] + POINT_HEADERS
    wanted = set(vocabulary(tuple(fields)).meanings) | {Vocabulary.key(name) for name in named}
    sheet, headers = _find_header(open_sheets(path, keys, findings), wanted, path)
    layout = Layout(path, headers, fields, keys)
    bad = BadRows(findings, keys.skip_bad_rows)
    most_read = limits.TABLE_ROWS if keys.filter else rules.most_rows
    rows = list(itertools.islice(_data_rows(sheet, layout, bad), most_read + 1))
    _drop_footer(rows, sheet.label, findings)
    numeric = [index for name, (index, _) in layout.columns.items() if fields[name] == "number"]
    plain = [i for name, (i, _) in layout.columns.items() if i in numeric and name != "azimuth_deg"]
    mark = values.decimal_mark(cells[index] for _, cells in rows[:1000] for index in plain)
    if len(rows) <= limits.TABLE_ROWS:
        rows = _filtered(rows, sheet.label, layout, mark, bad)
    if len(rows) > rules.most_rows:
        raise InputError(
            f"{path}: over the limit of {rules.most_rows:,} rows; split it, or use `filter:`"
        )
    if not rows:
        which = "pass `filter:`" if keys.filter else "under the header"
        raise InputError(f"{path}: no rows {which}")
    layout.gather(rows)
    rows, sectors = _with_sectors(rows, layout, numeric, findings)
    folder = path.absolute().parent
    records = [
        Record(f"{sheet.label} {number}", {}, folder=folder, sector=sector)
        for (number, _), sector in zip(rows, sectors, strict=True)
    ]
    for name, (index, _) in list(layout.columns.items()):
        cells = [row[index] for _, row in rows]
        parsed = _parsed(cells, name, layout, mark, rules)
        _fill_column(records, [parsed[cell] for cell in cells], name, layout, bad)
    extras = layout.extras()
    for record, (_, row) in zip(records, rows, strict=True):
        record.extra = {header: as_text(row[index]) for index, header in extras.items()}
    bad.conclude(hint=rules.takes_options)
    if warn_of_slips:
        findings.warn_all(layout.slips())
    if note := layout.reading(rules.say_every_column):
        findings.notes.append(note)
    if not keys.skip_bad_rows:
        return records
    if not any(record.sound for record in records):
        raise InputError(f"{path}: no row is sound; remove `skip_bad_rows` to see why")
    return [record for record in records if record.sound]
