"""Values that a table spreads over several cells, or packs into one, brought to one value a cell."""

import re

from covmap.inputs.files import values
from covmap.inputs.tables.headers import Vocabulary, axis_named
from covmap.inputs.tables.sheets import Cell, Row, as_text
from covmap.inputs.tables.words import words_of

_PARTS = {
    "degrees": "d|dg|deg|degs?|degrees?|grad|gr",
    "minutes": "m|mn|mins?|minutes?|minuten",
    "seconds": "s|sc|secs?|seconds?|sek|sekunden",
    "hemisphere": "dir|direction|h|hemi?|hemisphere|ns|ew",
}
_POINT = re.compile(
    r"(?:SRID=(\d+); ?)?(?:MULTI)?POINT ?Z?M? ?\(\(? ?(\S+) +([^\s)]+)(?: +[^\s),]+){0,2} ?\)?\)",
    re.I,
)
_LIST = re.compile(r"\[?(-?\d+(?:\.\d+)?(?: *[,;/|] *-?\d+(?:\.\d+)?| +\d+(?:\.\d+)?)+)\]?")
_WITH_POINT = r"[+-]?\d{1,3}\.\d+°? ?[NSEW]?"
_WITH_COMMA = r"[+-]?\d{1,3},\d+°? ?[NSEW]?"
_SEXAGESIMAL = r"\d{1,3}[° ][\d °'′\"″.]{0,20}[NSEW]"
_PAIRS = [
    re.compile(rf"[(\[]? ?({number})(?:{between})({number}) ?[)\]]?")
    for number, between in (
        (_WITH_POINT, " *[,;/] *| +"),
        (_WITH_COMMA, " *[;/] *| *, +| +"),
        (_SEXAGESIMAL, " *[,;/]? *"),
    )
]
_FEW_PAIRS = 0.2  # of the rows: too few for a table that lists its sectors


def coordinate_part(header: str) -> tuple[str, str] | None:
    """The axis and part that a header such as `Latitude Minutes`, `LONSEC` or `N/S` names."""
    compact = Vocabulary.key(header)
    if compact in ("ns", "ew"):
        return "lat" if compact == "ns" else "lon", "hemisphere"
    axis = axis_named(header)
    for part, shape in _PARTS.items():
        if glued := re.fullmatch(f"(lat|long?|latitude|longitude)({shape})", compact):
            return glued[1][:3], part
        if axis and any(re.fullmatch(shape, word) for word in words_of(header)):
            return axis, part
    return None


def join_coordinates(rows: list[Row], degrees: int, others: dict[str, int]) -> list[int]:
    """Write minutes, seconds and hemisphere into the degrees' cells. Returns the columns taken."""
    texts = [as_text(cells[degrees]) for _, cells in rows]
    parts = ["minutes", "seconds"] if "minutes" in others else []
    if not all(re.fullmatch(r"([+-]?\d+([.,]0*)?)?", text) for text in texts):
        parts = []  # decimal degrees: `lat_min` is then something else
    taken = [others[part] for part in parts if part in others]
    side = others.get("hemisphere")
    if side is not None and any(as_text(c[side])[:1].upper() not in "NSEWO" for _, c in rows):
        side = None
    for text, (_, cells) in zip(texts, rows, strict=True):
        letter = "" if side is None else as_text(cells[side])[:1].upper()
        if text and (taken or letter):
            text = re.sub("[.,]0*$", "", text) if taken else text
            text = text.lstrip("-") if letter in ("S", "W") else text
            cells[degrees] = " ".join([text, *(as_text(cells[i]) or "0" for i in taken), letter])
    return taken if side is None else [*taken, side]


def point_in(cell: Cell) -> tuple[str, str, str] | None:
    """x, y and the CRS, if it states one, of a point in well-known text."""
    match = _POINT.fullmatch(cell) if isinstance(cell, str) else None
    if match is None:
        return None
    srid, x, y = match.groups()
    return x, y, f"EPSG:{srid}" if srid else ""


def pair_in(cell: Cell) -> tuple[str, str] | None:
    """The two coordinates in a cell such as `49.501, 11.482`."""
    matches = (pattern.fullmatch(cell) for pattern in _PAIRS) if isinstance(cell, str) else ()
    return next(((match[1], match[2]) for match in matches if match), None)


def parts_of(cell: Cell) -> list[str]:
    """The numbers in a list, which may end with its separator; none if the cell is no list."""
    if not isinstance(cell, str):
        return []
    text = cell.rstrip(";/|")
    match = _LIST.fullmatch(text)
    if match is None:
        return [text] if text and text != cell else []
    return re.split(r" *[,;/|] *| +", match[1])


def is_comma_pair(cell: Cell) -> bool:
    """Whether a cell is like 10,95: two values, or one with a decimal comma."""
    return isinstance(cell, str) and bool(re.fullmatch(r"-?\d+,\d+", cell))


def _are_decimals(pairs: list[list[str]], cells: list[Cell]) -> bool:
    """Whether cells like 212,64 are stray decimal commas in a table of decimal points."""
    descend = any(int(first) > int(second) for first, second in pairs if len(second) < 3)
    has_points = any(re.fullmatch(r"\d+\.\d+", as_text(cell)) for cell in set(cells))
    are_few = sum(map(is_comma_pair, cells)) < _FEW_PAIRS * len(cells)
    return (descend or has_points or are_few) and all(len(second) < 3 for _, second in pairs)


def azimuth_lists(cells: list[Cell], mark: str | None, certain: bool) -> dict[Cell, list[str]]:
    """The cells that list several azimuths. `mark` is the decimal mark of the other columns."""
    lists = {cell: parts for cell in set(cells) if (parts := parts_of(cell))}
    pairs = [cell for cell in lists if is_comma_pair(cell)]
    decimals = {len(lists[cell][1]) for cell in pairs}
    is_uniform = len(decimals) == 1 and len(pairs) == len(set(cells) - values.BLANKS)
    has_commas = any("," in str(cell) for cell in lists.keys() - set(pairs))
    are_decimals = _are_decimals([lists[cell] for cell in pairs], cells)
    for cell in pairs:
        second = lists[cell][1]
        if mark == ",":
            is_list = not certain and (has_commas or (len(second) == 3 and not is_uniform))
        else:
            is_list = certain or has_commas or (len(second) > 1 and not are_decimals)
        if not is_list or int(second) > 360 or (len(second) > 1 and not int(second)):
            del lists[cell]
    return lists


def split_sectors(
    rows: list[Row],
    azimuth: int,
    lists: dict[Cell, list[str]],
    others: list[int],
    has_decimal_commas: bool,
) -> tuple[list[Row], list[int]]:
    """A row for each azimuth, and its number in its list, or 0. `others` may be lists too."""
    split = []
    numbers = []
    for line, cells in rows:
        azimuths = lists.get(cells[azimuth], [])
        if not azimuths:
            split.append((line, cells))
            numbers.append(0)
        for number, part in enumerate(azimuths):
            sector = list(cells)
            sector[azimuth] = part
            for index in others:
                own = parts_of(cells[index])
                if len(own) == len(azimuths) and not (
                    has_decimal_commas and "," in str(cells[index])
                ):
                    sector[index] = own[number]
            split.append((line, sector))
            numbers.append(number + 1)
    return split, numbers
