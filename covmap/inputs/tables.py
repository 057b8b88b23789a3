"""The one table reader: stations, points, measurements and class tables all come through it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from covmap.core import geo, limits
from covmap.core.errors import Findings, InputError, nearest, quoted, some, suggestion
from covmap.inputs import values
from covmap.inputs.headers import Meaning, Vocabulary, normalised, unit_of, vocabulary
from covmap.inputs.schema import Condition, TableKeys
from covmap.inputs.sheets import GEOMETRY_HEADERS, Cell, Row, Sheet, first_rows, open_sheets
from covmap.inputs.vectors import check_crs

Kind = Literal["text", "number", "flag"]
Fields = dict[str, Kind]
POSITION: Fields = {"lat": "number", "lon": "number", "x": "number", "y": "number", "crs": "text"}
GROUP_FIELD = "held_out_group"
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


class _Layout:
    """Which column holds which field."""

    def __init__(self, path: Path, headers: list[str], fields: Fields, keys: TableKeys) -> None:
        self.path, self.headers, self.fields, self.keys = path, headers, fields, keys
        self.columns: dict[str, tuple[int, Meaning]] = {}

    def index_of(self, header: str, setting: str) -> int:
        names = [Vocabulary.key(name) for name in self.headers]
        if header in self.headers:
            return self.headers.index(header)
        if Vocabulary.key(header) not in names:
            cure = suggestion(header, self.headers)
            raise InputError(f"{self.path}: no column {header!r} for {setting}; {cure}")
        return names.index(Vocabulary.key(header))

    def assign(self, findings: Findings, warn_of_slips: bool) -> None:
        words = vocabulary(tuple(self.fields))
        for name, column in self.keys.columns.items():
            with findings.collecting():
                if name not in self.fields:
                    raise InputError(f"columns: no field {name!r}; {suggestion(name, self.fields)}")
                index = self.index_of(
                    column.column, "--group" if name == GROUP_FIELD else f"columns.{name}"
                )
                stated = words.meanings.get(Vocabulary.key(column.column))
                is_stated = stated is not None and stated.field == name and not column.values
                self.columns[name] = (
                    index,
                    stated if stated and is_stated else Meaning(name, unit_of(name)),
                )
        # Measurements may be grouped by a column that is also a field, such as the station.
        taken = {index for name, (index, _) in self.columns.items() if name != GROUP_FIELD}
        taken |= {self.index_of(header, "ignore") for header in self.keys.ignore}
        if self.headers[:2] == GEOMETRY_HEADERS:
            self.columns = {"lat": (0, Meaning("lat")), "lon": (1, Meaning("lon"))} | self.columns
            taken |= {0, 1}
        settled = set(self.columns) | (set(POSITION) if "lat" in self.columns else set())
        exact = {normalised(header) for header in self.headers} & set(self.fields)
        for index, header in enumerate(self.headers):
            meaning = words.meanings.get(Vocabulary.key(header))
            if index in taken or (meaning and meaning.field in settled):
                continue
            if meaning and meaning.field in exact and normalised(header) != meaning.field:
                continue  # the field's own name wins over another name for it
            if meaning and meaning.field in self.columns:
                first = self.headers[self.columns[meaning.field][0]]
                findings.fault(
                    f"{self.path}: the columns {first!r} and {header!r} both give {meaning.field}; "
                    "remove one, or choose under `columns:`"
                )
            elif meaning:
                self.columns[meaning.field] = index, meaning
            elif choices := words.unitless.get(Vocabulary.key(header)):
                findings.fault(
                    f"{self.path}: the column {header!r} does not say its unit; rename it to "
                    f"{' or '.join(choices)}, or list it under `columns:` or `ignore:`"
                )
        if warn_of_slips:
            self._warn_of_slips(findings, words, taken)

    def _warn_of_slips(self, findings: Findings, words: Vocabulary, taken: set[int]) -> None:
        unused = {k: m.field for k, m in words.meanings.items() if m.field not in self.columns}
        for index, header in self.extras().items():
            word = Vocabulary.key(header)
            if index in taken or word in words.meanings or len(word) < 4:
                continue
            if match := nearest(word, unused, cutoff=0.82):
                findings.warn(
                    f"{self.path.name}: the column {header!r} is not used; if it means "
                    f"{unused[match]}, rename it or list it under `columns:`"
                )

    def extras(self) -> dict[int, str]:
        """Columns to carry along. A translated column is kept too: it names the system."""
        translated = {name for name, column in self.keys.columns.items() if column.values}
        used = {index for name, (index, _) in self.columns.items() if name not in translated}
        return {i: h for i, h in enumerate(self.headers) if h and i not in used | self._geometry}

    @property
    def _geometry(self) -> set[int]:
        return {0, 1} if self.headers[:2] == GEOMETRY_HEADERS else set()


def _passes(cell: Cell, condition: Condition) -> bool:
    wanted = condition.values
    if wanted is not None and as_text(cell).casefold() not in [v.casefold() for v in wanted]:
        return False
    if condition.min is None and condition.max is None:
        return True
    number = parse_cell(cell, Meaning(""), "number", "," if "," in as_text(cell) else ".")
    low = -np.inf if condition.min is None else condition.min
    return number is not None and low <= number <= (
        np.inf if condition.max is None else condition.max
    )


def _data_rows(sheet: Sheet, layout: _Layout, findings: Findings) -> Iterator[Row]:
    conditions = [(layout.index_of(h, "filter"), c) for h, c in layout.keys.filter.items()]
    width = max(index for index, header in enumerate(layout.headers) if header) + 1
    is_text = sheet.label.endswith("line")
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
        cells += [""] * (len(layout.headers) - len(cells))
        try:
            if all(_passes(cells[index], condition) for index, condition in conditions):
                yield number, cells
        except InputError as error:
            findings.fault(f"{sheet.label} {number}: filter: {error}")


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
    records: list[Record], cells: list[Cell], name: str, layout: _Layout, mark: str | None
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
    layout, header_findings = _Layout(path, headers, fields, keys), Findings()
    layout.assign(header_findings, warn_of_slips)
    findings.warn_all(header_findings.warnings)
    header_findings.raise_faults()

    rows = list(itertools.islice(_data_rows(sheet, layout, findings), most_rows + 1))
    if len(rows) > most_rows:
        raise InputError(
            f"{path}: over the limit of {most_rows:,} rows; split it, or use `filter:`"
        )
    if not rows:
        raise InputError(
            f"{path}: no rows {'pass `filter:`' if keys.filter else 'under the header'}"
        )
    _drop_footer(rows, sheet.label, findings)
    extras, folder = layout.extras(), path.absolute().parent
    records = [
        Record(
            f"{sheet.label} {number}", {}, {h: as_text(cells[i]) for i, h in extras.items()}, folder
        )
        for number, cells in rows
    ]
    numeric = [index for name, (index, _) in layout.columns.items() if fields[name] == "number"]
    mark = values.decimal_mark(cells[index] for _, cells in rows[:1000] for index in numeric)
    for name, (index, _) in layout.columns.items():
        findings.faults += _fill_column(
            records, [cells[index] for _, cells in rows], name, layout, mark
        )
    return records


def locate(records: list[Record], findings: Findings, crs: str | None = None) -> None:
    """Give each record a checked `lat` and `lon`, from `x` and `y` where it has those."""
    projected: dict[str, list[Record]] = {}
    for record in records:
        given = record.values
        if "x" in given and "y" in given and not ("lat" in given and "lon" in given):
            projected.setdefault(given.get("crs") or crs or "", []).append(record)
    for name, group in projected.items():
        try:
            if not name:
                raise InputError("x and y need a CRS; add `crs:`, or give lat and lon")
            xy = np.array([(record.values["x"], record.values["y"]) for record in group])
            lon_lat = geo.transform(check_crs(name), geo.WGS84, *xy.T)
            for record, lon, lat in zip(group, *lon_lat, strict=True):
                record.values |= {"lat": float(lat), "lon": float(lon)}
        except InputError as error:
            findings.fault(f"{group[0].place}: {error}")
            for record in group:
                record.sound = False
    if len(records) > 3 and all(r.sound and not r.values.keys() >= {"lat", "lon"} for r in records):
        raise InputError(
            f"{records[0].place}: no position in this or any row; name the columns lat and lon or, "
            "for stations, say which they are under `columns:` (unused: "
            f"{some(records[0].extra, 30)})"
        )
    for record in records:
        lat, lon = record.values.get("lat"), record.values.get("lon")
        if not record.sound:
            continue
        if lat is None or lon is None:
            fault = "no position; give lat and lon, or x and y with a crs"
        elif abs(lat) > limits.LATITUDE_DEG or not -180 <= lon <= 360:
            cure = (
                "are they swapped?"
                if abs(lat) <= 180 and abs(lon) <= 90
                else "use x, y and crs for metres"
            )
            fault = f"lat {lat:g}, lon {lon:g} is beyond ±{limits.LATITUDE_DEG}°, ±180°; {cure}"
        else:
            record.values["lon"] = lon - 360 if lon > 180 else lon
            continue
        record.sound = False
        findings.fault(f"{record.place}: {fault}")
