"""Any kind of table file as numbered rows of cells. What the cells mean is for reader.py."""

import csv
import datetime as dt
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covmap.core import limits
from covmap.core.errors import Findings, InputError, suggestion
from covmap.inputs.config.schema import TableKeys
from covmap.inputs.files import in_memory, vectors
from covmap.inputs.files.geojson import JSON_CURE
from covmap.inputs.files.text import check_size, read_text
from covmap.inputs.tables.known_layouts import missing_header

Cell = str | float
Row = tuple[int, list[Cell]]
SUFFIXES = (".csv", ".tsv", ".csv.gz", ".csv.zip", ".xlsx", *vectors.SUFFIXES)
GEOMETRY_HEADERS = ["geometry lat", "geometry lon"]
_SMALL_WORKBOOK_BYTES = 20 * 2**20  # unpacked; larger ones are streamed, without merged cells
_OTHER_FORMATS = {
    r'[\[\s]*\{\s*"': JSON_CURE,
    r"<.*<gpx": "is a GPX track, which has no column of levels; export it from the app as CSV",
    r"<(\?xml|!(?i:doctype)|html|table)": "is XML or HTML; open it in a spreadsheet, and save it as CSV",
}


@dataclass
class Sheet:
    """One way to read a file: a separator, a worksheet or a layer."""

    label: str  # "sites.csv, line", to be followed by the row's number
    rows: Iterator[Row]
    name: str | None = None
    by_spaces: bool = False


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        text = value.replace("\u200b", "").replace("\ufeff", "").replace("\xa0", " ").strip()
        # Spreadsheets, and our own files, guard text with a leading apostrophe or as ="007".
        if text[:1] == "'" and text[1:2] in ("=", "+", "-", "@", "'"):
            return text[1:]
        return text[2:-1] if text[:2] == '="' and text[-1] == '"' else text
    if value is None or value != value:
        return ""
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value if isinstance(value, float) else str(value)


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if len(cells) > limits.TABLE_COLUMNS:
                fault = f"over the limit of {limits.TABLE_COLUMNS:,} columns; drop some"
                raise InputError(f"{path}, line {line}: {fault}")
            yield line, [_cell(cell) for cell in cells] if any(cells) else []
            line = reader.line_num + 1
    except csv.Error:
        fault = "a quote is not closed, or text follows it; remove it or double it"
        raise InputError(f"{path}, line {line}: {fault}") from None


def _aligned_rows(text: str) -> Iterator[Row]:
    """The rows of a table padded with spaces. One with blanks is placed under the last full one."""
    spans: list[tuple[int, int]] = []
    for line, content in enumerate(text.split("\n"), 1):
        found = list(re.finditer(r"\S+(?: \S+)*", content))
        if not content.strip("-=+| "):
            continue
        cells = [match[0] for match in found]
        if len(found) > len(spans):
            spans = [match.span() for match in found]
        elif 1 < len(found) < len(spans):
            cells = [""] * len(spans)
            for match in found:
                left, right = match.span()
                overlaps = [min(right, end) - max(left, start) for start, end in spans]
                cells[overlaps.index(max(overlaps))] += f" {match[0]}"
        yield line, [_cell(cell) for cell in cells]


def _has_spaces_within_cells(text: str) -> bool:
    """Whether wide gaps part the first rows evenly, while single spaces would not."""
    rows = [cells for _, cells in itertools.islice(_aligned_rows(text[:100_000]), 50)]
    word_counts = {len(" ".join(map(str, cells)).split()) for cells in rows}
    return len({len(cells) for cells in rows}) == 1 and len(rows[0]) > 1 and len(word_counts) > 1


def _text_sheets(path: Path, keys: TableKeys, findings: Findings) -> list[Sheet]:
    text = read_text(path, limits.TABLE_BYTES, findings, keys.encoding, unpack=True)
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: over the limit of {limits.TABLE_ROWS:,} lines; split the file")
    for start, fault in _OTHER_FORMATS.items():
        if re.match(start, text[:2000].lstrip(), re.DOTALL):
            raise InputError(f"{path}: {fault}")
    label = f"{path}, line"
    if header := missing_header(text[:300].partition("\n")[0]):
        first: Row = 0, [*header]
        return [Sheet(label, itertools.chain([first], _text_rows(text, ",", path)))]
    sheets = []
    for separator in ",;\t| ":
        by_spaces = separator == " "
        if by_spaces and "  " in text[:100_000]:
            sheets.append(Sheet(label, _aligned_rows(text), by_spaces=True))
            if _has_spaces_within_cells(text):
                break
        if separator in text[:100_000] or separator == ",":
            tidy = text
            if '"' in text and not by_spaces:  # padding after a closing quote is harmless
                tidy = re.sub(f'" +(?=[{separator}]|$)', '"', text, flags=re.MULTILINE)
            sheets.append(Sheet(label, _text_rows(tidy, separator, path), by_spaces=by_spaces))
    return sheets


def _worksheet_rows(formulas: Any, values: Any) -> Iterator[Row]:
    merged = {}
    for block in getattr(getattr(values, "merged_cells", None), "ranges", ()):
        for row in range(block.min_row + 1, min(block.max_row, values.max_row) + 1):
            merged[row, block.min_col] = values.cell(block.min_row, block.min_col)
    for number, pairs in enumerate(zip(formulas.iter_rows(), values.iter_rows(), strict=True), 1):
        cells = []
        for column, (written, cell) in enumerate(zip(*pairs, strict=True), 1):
            cell = merged.get((number, column), cell)
            value = cell.value
            if value is None and written.data_type == "f" and cell.data_type == "n":
                value = str(written.value)  # never calculated: must not pass for an empty cell
            elif isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
                value = str(value).zfill(len(cell.number_format))
            cells.append(_cell(value))
        yield number, cells


def _workbook_sheets(path: Path, keys: TableKeys) -> list[Sheet]:
    import openpyxl

    check_size(path, limits.TABLE_BYTES)
    try:
        content = io.BytesIO(path.read_bytes())
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parts = archive.infolist()
            unpacked_bytes = sum(part.file_size for part in parts)
            if unpacked_bytes > limits.TABLE_BYTES:
                raise InputError(
                    f"{path}: unpacks to {unpacked_bytes / 2**20:,.0f} MB, over the limit of "
                    f"{limits.TABLE_BYTES // 2**20} MB; save the sheet as CSV"
                )
            streamed = unpacked_bytes > _SMALL_WORKBOOK_BYTES
            values = formulas = openpyxl.load_workbook(content, streamed, data_only=True)
            if any(re.search(b"<f[ >]", archive.read(p)) for p in parts if "sheets/" in p.filename):
                formulas = openpyxl.load_workbook(io.BytesIO(content.getvalue()), streamed)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(f"{path}: not readable as a workbook ({error}); save it again") from None
    names = [sheet.title for sheet in values.worksheets]
    if keys.sheet is not None and keys.sheet not in names:
        raise InputError(f"{path}: no sheet {keys.sheet!r}; {suggestion(keys.sheet, names)}")
    if streamed:  # some writers state a wrong size, which would cut the table short
        for sheet in (*values.worksheets, *formulas.worksheets):
            sheet.reset_dimensions()
    return [
        Sheet(f"{path}, sheet {name}, row", _worksheet_rows(formulas[name], values[name]), name)
        for name in ([keys.sheet] if keys.sheet else names)
    ]


def _frame_rows(frame: Any) -> Iterator[Row]:
    yield 0, [*map(str, frame.columns)]
    for number, row in enumerate(frame.astype(object).where(frame.notna(), None).values, 1):
        yield number, [_cell(value) for value in row]


def _position(shape: Any) -> list[Cell]:
    """Latitude and longitude of a single point. Another shape gives its kind, for the fault."""
    points = getattr(shape, "geoms", [shape])
    if len(points) != 1 or shape is None or shape.is_empty:
        return ["", ""]
    is_point = points[0].geom_type == "Point"
    return [points[0].y, points[0].x] if is_point else [f"a {shape.geom_type}"] * 2


def _vector_sheet(path: Path, keys: TableKeys) -> Sheet:
    frame = vectors.read_features(path, "Point", keys.sheet, keys.crs)
    positions: list[Sequence[Cell]] = [GEOMETRY_HEADERS, *map(_position, frame.geometry)]
    pairs = zip(positions, _frame_rows(frame.drop(columns=frame.geometry.name)), strict=True)
    rows = ((number, [*position, *cells]) for position, (number, cells) in pairs)
    return Sheet(f"{path}, {'row' if in_memory.is_name(path) else 'feature'}", rows)


def open_sheets(path: Path, keys: TableKeys, findings: Findings) -> list[Sheet]:
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: this format is not read; save it as .xlsx or .csv")
    if suffix in (".xlsx", ".xlsm"):
        return _workbook_sheets(path, keys)
    if vectors.is_vector(path):
        return [_vector_sheet(path, keys)]
    if in_memory.is_name(path):
        return [Sheet(f"{path}, row", _frame_rows(in_memory.frame_at(path)))]
    return _text_sheets(path, keys, findings)


def first_rows(rows: Iterable[Row], count: int) -> tuple[list[Row], InputError | None]:
    """The first rows that are not empty, and the fault that ended them early, if any."""
    found: list[Row] = []
    try:
        found.extend(itertools.islice((row for row in rows if any(c != "" for c in row[1])), count))
    except InputError as error:
        return found, error
    return found, None
