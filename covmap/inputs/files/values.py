"""Numbers and coordinates as people write them. Any text gives a value or an InputError."""

import math
import re
import unicodedata
from collections.abc import Iterable

from covmap.core import limits
from covmap.core.errors import InputError, quoted

BLANKS = frozenset({"", "-", "–", "—", "n/a", "na", "null", "none"})
FAILED = frozenset({"#n/a", "#value!", "#ref!", "#div/0!", "#num!", "#name?", "#nv", "nan"})
"""What a program leaves where it found no value."""

_YES = "1 1.0 true yes y x on active enabled ja oui si sim tak да 是 wahr vrai"
_NO = "0 0.0 false no n off inactive disabled nein non não nie нет 否 falsch faux"
_PLAINLY = "write it like -12.5"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", re.ASCII)
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\d\s.,]+)")
_SYMBOLS = str.maketrans({"−": "-", "–": "-", "’": "'", "′": "'", "″": '"', "”": '"', "º": "°"})
_UNIT_SPELLINGS = {
    "°": "deg",
    "degrees": "deg",
    "meters": "m",
    "metres": "m",
    "μv": "uv",
    "watts": "w",
}
_DMS = re.compile(
    r"(?P<sign>[+-])? ?(?P<deg>\d{1,3}(?:\.\d+)?) ?[°d: ]? ?"
    r"(?:(?<![\d.])(?P<min>\d{1,2}(?:\.\d+)?) ?[':m ]? ?"
    r"(?:(?<![\d.])(?P<sec>\d{1,2}(?:\.\d+)?) ?(?:\"|'')?)?)?",
    re.ASCII,
)


class AmbiguousNumber(InputError):
    """A number such as 1,800, which a decimal mark would settle."""


def is_ambiguous(text: str) -> bool:
    return bool(_AMBIGUOUS.fullmatch(text))


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.translate(_SYMBOLS)).split())


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The decimal mark that these cells agree on, judged by those that leave no doubt."""
    marks = set()
    for cell in set(cells):
        if isinstance(cell, str) and not _AMBIGUOUS.fullmatch(cell):
            match = re.fullmatch(r"[+-]?[\d ',.]*\d([.,])\d+", cell)
            if match and cell.count(match[1]) == 1:
                marks.add(match[1])
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = ".", unit: str = "", certain: bool = False) -> float:
    """A finite number. `mark` is the decimal mark of its neighbours, `certain` if the user said so;
    it settles only spellings like 1,800. A trailing unit must be `unit`."""
    body = _tidy(text[:200])
    suffixed = _WITH_UNIT.fullmatch(body)
    if suffixed and not _PLAIN.fullmatch(body):
        body = suffixed[1]
        given = suffixed[2].lower()
        if _UNIT_SPELLINGS.get(given, given) != unit:
            cure = f"give it in {unit}, without a unit" if given.isalpha() and unit else _PLAINLY
            if given == "%":
                cure = "give a share from 0 to 1, like 0.9"
            raise InputError(f"{quoted(text)} is not a number; {cure}")
    if ambiguous := _AMBIGUOUS.fullmatch(body):
        used = ambiguous[1]
        if (used == "," and mark is None) or (used == "." and mark == "," and not certain):
            readings = f"{body.replace(used, '')} or {float(body.replace(',', '.')):g}"
            raise AmbiguousNumber(
                f"{quoted(text)} could be {readings}; write it without a thousands separator, or "
                "with a fourth decimal"
            )
        body = body.replace(used, "." if used == (mark or ".") else "")
    elif grouped := _GROUPED.fullmatch(body):
        body = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    body = body.replace(",", ".")
    if len(text) > 200 or not _PLAIN.fullmatch(body) or not math.isfinite(float(body)):
        raise InputError(f"{quoted(text)} is not a number; {_PLAINLY}")
    return float(body)


def parse_coordinate(text: str, hemispheres: str) -> float:
    """Decimal degrees from 49.5, 49,5, 49°30'00"N, 49 30 00 N, 49:30 or 49N30'00".

    `hemispheres` is "NS" or "EW".
    """
    body = _tidy(text[:200]).replace(",", ".")
    if _PLAIN.fullmatch(body) and math.isfinite(float(body)):
        return float(body)
    if "m" in body:  # in 49d30m00s N, the s is not south
        body = re.sub(r"(?<=\d)s(?= ?[NSEW]$)", '"', body)
    letters = re.findall("[NSEW]", body, re.IGNORECASE | re.ASCII)
    match = _DMS.fullmatch(re.sub("[NSEW]", " ", body, flags=re.IGNORECASE | re.ASCII).strip())
    example = f"write it like 49.5 or 49°30'00\"{hemispheres[0]}"
    if not match or len(letters) > 1 or len(text) > 200:
        raise InputError(f"{quoted(text)} is not a coordinate; {example}")
    letter = letters[0].upper() if letters else ""
    if letter not in hemispheres:
        raise InputError(f"{quoted(text)} is marked {letter}; are latitude and longitude swapped?")
    parts = [part for part in match.group("deg", "min", "sec") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise InputError(f"{quoted(text)} has minutes or seconds that do not add up; {example}")
    if letter and match["sign"]:
        raise InputError(f"{quoted(text)} has both a sign and a hemisphere; keep one")
    degrees = round(sum(float(part) / 60**place for place, part in enumerate(parts)), 11)
    return -degrees if match["sign"] == "-" or letter in ("S", "W") else degrees


def parse_flag(text: str) -> bool:
    word = text.strip().lower()
    is_yes = word in _YES.split()
    if not is_yes and word not in _NO.split():
        raise InputError(f"{quoted(text)} is neither yes nor no; write 1 or 0")
    return is_yes


def parse_place(text: str, label: str) -> tuple[float, float]:
    """Latitude and longitude, from `LAT,LON` or `LAT;LON`."""
    parts = text.split(";" if ";" in text else ",")
    if len(parts) != 2:
        raise InputError(f"{label} {text}: expected LAT,LON, as in 49.5,11.25")
    lat, lon = parse_coordinate(parts[0], "NS"), parse_coordinate(parts[1], "EW")
    if abs(lat) > limits.LATITUDE_DEG or abs(lon) > 360:
        raise InputError(f"{label} {text}: not a place; give the latitude first")
    return lat, lon
