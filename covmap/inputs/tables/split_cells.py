"""Values that a table spreads over several cells, or packs into one, brought to one value a cell."""

import re

from covmap.inputs.files import values
from covmap.inputs.tables.headers import Vocabulary, axis_named, words_of
from covmap.inputs.tables.sheets import Cell, Row, as_text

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


def _parts_of(cell: Cell) -> list[str]:
    match = _LIST.fullmatch(cell) if isinstance(cell, str) else None
    return re.split(r" *[,;/|] *| +", match[1]) if match else []


def is_comma_pair(cell: Cell) -> bool:
    """Whether a cell is like 10,95: two values, or one with a decimal comma."""
    return isinstance(cell, str) and bool(re.fullmatch(r"-?\d+,\d+", cell))


def azimuth_lists(cells: list[Cell], mark: str | None, certain: bool) -> dict[Cell, list[str]]:
    """The cells that list several azimuths. `mark` is the decimal mark of the other columns."""
    lists = {cell: parts for cell in set(cells) if (parts := _parts_of(cell))}
    pairs = [cell for cell in lists if is_comma_pair(cell)]
    decimals = {len(lists[cell][1]) for cell in pairs}
    is_uniform = len(decimals) == 1 and len(pairs) == len(set(cells) - values.BLANKS)
    has_commas = any("," in str(cell) for cell in lists.keys() - set(pairs))
    for cell in pairs:
        second = lists[cell][1]
        if mark == ",":
            is_list = not certain and (has_commas or (len(second) == 3 and not is_uniform))
        else:
            is_list = certain or has_commas or len(second) > 1
        if not is_list or int(second) > 360 or (len(second) > 1 and not int(second)):
            del lists[cell]
    return lists


def split_sectors(
    rows: list[Row], azimuth: int, lists: dict[Cell, list[str]], others: list[int]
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
                own = _parts_of(cells[index])
                if len(own) == len(azimuths):
                    sector[index] = own[number]
            split.append((line, sector))
            numbers.append(number + 1)
    return split, numbers
