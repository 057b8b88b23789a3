"""The one table reader: stations, points, measurements and class tables all come through it."""

import itertools
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from covmap.core import limits
from covmap.core.errors import Findings, InputError, quoted, some
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.files import values
from covmap.inputs.tables import advice
from covmap.inputs.tables.cells import Fields, mark_of_column, parse_cell, range_in
from covmap.inputs.tables.clues import FITTING_SHARE, Clue
from covmap.inputs.tables.columns import POSITION, Layout
from covmap.inputs.tables.doubts import refuse_unitless, warn_of_unused
from covmap.inputs.tables.headers import Vocabulary, vocabulary
from covmap.inputs.tables.matching import Matcher
from covmap.inputs.tables.position_columns import POINT_HEADERS
from covmap.inputs.tables.rows import BadRows, data_rows, drop_footer, filtered, find_header
from covmap.inputs.tables.sheets import Cell, Row, as_text, open_sheets
from covmap.inputs.tables.split_cells import azimuth_lists, is_comma_pair, split_sectors
from covmap.inputs.tables.units import Meaning

_FAULTS_OF_A_COLUMN = 3


@dataclass(slots=True)
class Record:
    place: str
    values: dict[str, Any]  # by field; blank cells are absent
    extra: dict[str, str] = field(default_factory=dict)  # by header
    folder: Path = Path()  # from which its paths count
    sound: bool = True  # False once a fault in it has been reported
    sector: int = 0  # its place, from 1, in a row that lists several azimuths
    has_guessed_id: bool = field(default=False, compare=False)  # from its header's words alone
    number: int = field(default=0, compare=False)  # among the stations, from 1


def lat_lon(records: list[Record]) -> np.ndarray:
    """The latitudes and longitudes of located records, as two rows."""
    return np.array([(record.values["lat"], record.values["lon"]) for record in records]).T


Witness = Callable[[Layout, list[Row]], None]
"""Is shown a table before its columns are matched, and so can tell how far a failed reading got."""


@dataclass(frozen=True)
class Rules:
    """What one kind of table asks of its cells, beyond that they can be read."""

    fault_of: Callable[[str, Any], str | None] = lambda _field, _value: None
    unneeded: Container[str] = ()  # fields whose faults do not matter, as an override replaces them
    most_rows: int = limits.TABLE_ROWS
    takes_options: bool = False  # whether the user can give TableKeys for it
    say_every_column: bool = False
    clues: Sequence[Clue] = ()  # in order of preference
    alternatives: Sequence[Sequence[str]] = ()  # fields that say one thing
    warns_of_unused: bool = False
    warns_of_rivals: bool = False  # also of unused columns beside a like one
    blanks: Container[str] = ()  # beyond the usual ones, in lower case
    witness: Witness | None = None


class Table(NamedTuple):
    records: list[Record]
    layout: Layout


def _mark_of_table(rows: list[Row], layout: Layout) -> str | None:
    """The decimal mark of the columns that are told or named as numbers. Azimuths may be lists."""
    meanings = vocabulary(tuple(layout.fields)).meanings
    named = {i: meanings.get(Vocabulary.key(header)) for i, header in layout.free().items()}
    indices = [
        index
        for index, meaning in (*layout.columns.values(), *named.items())
        if meaning and layout.fields[meaning.field] == "number" and meaning.field != "azimuth_deg"
    ]
    return values.decimal_mark(cells[index] for _, cells in rows[:1000] for index in indices)


def _decimal_cure(name: str, layout: Layout, cell: Cell) -> str:
    mark, other = (",", ".") if "," in as_text(cell) else (".", ",")
    as_decimal, as_thousands = (layout.advice_on(name, decimal=each) for each in (mark, other))
    return f". Or write {as_decimal} if {mark!r} is its decimal mark, and {as_thousands} if not"


def _parsed(
    cells: list[Cell], name: str, layout: Layout, mark: str | None, rules: Rules
) -> dict[Cell, Any]:
    """The value of each distinct cell of a column: None if blank, an InputError if faulty."""
    meaning = layout.columns[name][1]
    kind = layout.fields[name]
    told = layout.told(name)
    translations = {old.casefold(): new for old, new in (told.values or {}).items()}
    certain = bool(told.decimal or layout.keys.decimal)
    mark = told.decimal or mark_of_column(cells, layout.keys.decimal, mark)

    def parse(cell: Cell) -> Any:
        text = as_text(cell).casefold()
        if text in rules.blanks:
            return None
        if not translations or cell == "":
            return parse_cell(cell, meaning, kind, mark, certain)
        if text not in translations:
            raise InputError(
                f"{quoted(cell)} is not under `values:`; add it, or leave such rows out with `filter:`"
            )
        return parse_cell(translations[text], meaning, kind)

    parsed: dict[Cell, Any] = {}
    for cell in dict.fromkeys(cells):
        try:
            value = parse(cell)
            fault = None if value is None else rules.fault_of(name, value)
            parsed[cell] = InputError(fault) if fault else value
        except values.AmbiguousNumber as error:
            cure = _decimal_cure(name, layout, cell) if rules.takes_options else ""
            parsed[cell] = InputError(f"{error}{cure}")
        except InputError as error:
            parsed[cell] = error
    if name in rules.unneeded:
        return {cell: None if isinstance(v, InputError) else v for cell, v in parsed.items()}
    return parsed


def _fill_column(
    records: list[Record], found: list[Any], name: str, layout: Layout, bad: BadRows
) -> None:
    """Give each record its value of one field. A column that is mostly wrong is one fault."""
    meaning = layout.columns[name][1]
    header = layout.header_of(name)
    pairs = list(zip(records, found, strict=True))
    faulty = [(record, value) for record, value in pairs if isinstance(value, InputError)]
    filled = sum(value is not None for value in found)
    first = f"{faulty[0][0].place}: {header}: {faulty[0][1]}" if faulty else ""
    ignoring = advice.ignore_line([header])
    if faulty and meaning.is_likely and filled - len(faulty) <= FITTING_SHARE * filled:
        del layout.columns[name]
        bad.findings.warn(
            f"{first}. So the column is not used as {name}; if it is something else, write {ignoring}"
        )
        return
    for record, value in pairs:
        if value is not None and not isinstance(value, InputError):
            record.values[name] = value
    if faulty and meaning.is_likely:
        lines = some(dict.fromkeys(record.place.rpartition(", ")[2] for record, _ in faulty))
        bad.findings.warn(f"{first}. So {name} counts as blank in {lines}")
        return
    for record, _ in faulty:
        record.sound = False
    if 2 * len(faulty) > filled and len(faulty) > _FAULTS_OF_A_COLUMN:
        bad.findings.fault(
            f"{first}. The same holds for {len(faulty) - 1:,} more rows; give the column's `unit:` or "
            f"`scale:` or, if it is not {name}, list it under `ignore:`"
        )
        return
    for record, error in faulty:
        bad.add(record.place, f"{header}: {error}")


def _with_sectors(
    rows: list[Row], layout: Layout, mark: str | None, findings: Findings
) -> tuple[list[Row], list[int]]:
    told = layout.told("azimuth_deg")
    if "azimuth_deg" not in layout.columns or told.values:
        return rows, [0] * len(rows)
    index = layout.columns["azimuth_deg"][0]
    cells = [row[index] for _, row in rows]
    stated = told.decimal or layout.keys.decimal
    lists = azimuth_lists(cells, stated or mark, bool(stated))
    pair = next(filter(is_comma_pair, cells), None)
    if pair and not stated and (pair in lists or mark != ","):
        sectors, number = (layout.advice_on("azimuth_deg", decimal=each) for each in ".,")
        findings.warn(
            f"{layout.path.name}: {layout.headers[index]}: {quoted(pair)} is taken as "
            f"{'two sectors' if pair in lists else 'one number'}; if such cells are two sectors, "
            f"write {sectors}; if they are one number, write {number}"
        )
    others = [
        column
        for name, (column, _) in layout.columns.items()
        if layout.fields[name] == "number" and name not in (*POSITION, "azimuth_deg")
    ]
    return split_sectors(rows, index, lists, others, (layout.keys.decimal or mark) == ",")


def _add_widths_of_ranges(rows: list[Row], layout: Layout, mark: str | None) -> None:
    """A frequency such as `1805-1825` gives the bandwidth too."""
    if "frequency_mhz" not in layout.columns or "bandwidth_mhz" in layout.columns:
        return
    index, meaning = layout.columns["frequency_mhz"]
    ranges = {cell: range_in(cell, meaning, mark) for cell in {row[index] for _, row in rows}}
    widths = {cell: round(ends[1] - ends[0], 9) for cell, ends in ranges.items() if ends}
    if widths and "bandwidth_mhz" in layout.fields and not layout.told("frequency_mhz").values:
        cells: list[Cell] = [widths.get(row[index], "") for _, row in rows]
        layout.append(rows, Meaning("bandwidth_mhz"), layout.headers[index], cells)


def read_table(
    path: Path,
    fields: Fields,
    findings: Findings,
    keys: TableKeys | None = None,
    rules: Rules | None = None,
) -> Table:
    """The rows of a table file. Faults in cells go to `findings`; one in the file is raised."""
    keys = keys or TableKeys()
    rules = rules or Rules()
    names = set(vocabulary(tuple(fields)).meanings) | set(map(Vocabulary.key, POINT_HEADERS))
    sheet, headers = find_header(open_sheets(path, keys, findings), names, keys, path)
    layout = Layout(path, headers, fields, keys)
    bad = BadRows(findings, keys.skip_bad_rows)
    most_read = limits.TABLE_ROWS if keys.filter else rules.most_rows
    rows = list(itertools.islice(data_rows(sheet, layout, bad), most_read + 1))
    drop_footer(rows, sheet.label, findings)
    mark = _mark_of_table(rows, layout)
    if len(rows) <= limits.TABLE_ROWS:
        rows = filtered(rows, sheet.label, layout, mark, bad)
    if len(rows) > rules.most_rows:
        raise InputError(
            f"{path}: over the limit of {rules.most_rows:,} rows; split it, or use `filter:`"
        )
    if not rows:
        which = "pass `filter:`" if keys.filter else "under the header"
        raise InputError(f"{path}: no rows {which}")
    if rules.witness:
        rules.witness(layout, rows)
    matcher = Matcher(layout, rows, () if layout.known else rules.clues, rules.alternatives)
    matcher.assign()
    refuse_unitless(matcher)
    if rules.warns_of_unused:
        warn_of_unused(matcher, findings, rules.warns_of_rivals)
    _add_widths_of_ranges(rows, layout, mark)
    rows, sectors = _with_sectors(rows, layout, mark, findings)
    folder = path.absolute().parent
    records = [
        Record(
            f"{sheet.label} {number}",
            {},
            folder=folder,
            sector=sector,
            has_guessed_id=layout.has_guessed_id,
        )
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
    if note := layout.reading(rules.say_every_column):
        findings.notes.append(note)
    if not keys.skip_bad_rows:
        return Table(records, layout)
    if not any(record.sound for record in records):
        raise InputError(f"{path}: no row is sound; remove `skip_bad_rows` to see why")
    return Table([record for record in records if record.sound], layout)
