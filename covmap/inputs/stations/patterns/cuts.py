"""What all pattern formats share: lines of numbers, and the checks of a cut."""

import re
from dataclasses import replace

import numpy as np

from covmap.core.errors import InputError
from covmap.inputs.files.values import parse_number
from covmap.radio.antenna import Pattern
from covmap.radio.units import DIPOLE_GAIN_DBI

Cut = tuple[np.ndarray, np.ndarray]  # angles clockwise or downwards, and attenuation in dB
Lines = list[tuple[int, list[str]]]
FLAT: Cut = (np.zeros(1), np.zeros(1))
_DEEPEST_DB = 100.0
_WIDEST_GAP_DEG = 45
_HIGHEST_GAIN_DB = 70


def split_lines(text: str) -> Lines:
    split = (re.split(r"[\s;]+|,\s+", line.strip(" \t\xa0;,")) for line in text.split("\n"))
    return [(n, words) for n, words in enumerate(split, 1) if words[0] and words[0][0] not in "#!"]


def numbers_in(lines: Lines, width: int, name: str) -> np.ndarray:
    rows = []
    for number, words in lines:
        words = words[0].split(",") if width == 2 and len(words) == 1 else words
        try:
            if len(words) != width:
                raise InputError(f"expected {width} number{'s' if width > 1 else ''} on the line")
            rows.append([parse_number(word.replace(",", ".")) for word in words])
            if max(map(abs, rows[-1])) > 1000:
                raise InputError("the value is too large for an angle or a gain; check the file")
        except InputError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
    return np.array(rows).reshape(-1, width)


def number_in(text: str, place: str, unit: str = "") -> float:
    try:
        return parse_number(text.replace(",", "."), unit=unit)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def gain_dbi_in(text: str, usual_unit: str, place: str) -> float:
    """A peak gain, in the unit written beside it or else in the format's usual one."""
    match = re.fullmatch(r"\(?(dB[id])?\)? ?([-+\d.,e]+) ?\(?(dB[id]?)?\)?", text.strip(), re.I)
    try:
        gain_db = parse_number(match[2].replace(",", ".") if match else "")
    except InputError:
        gain_db = np.inf
    if not match or abs(gain_db) > _HIGHEST_GAIN_DB:
        raise InputError(f"{place}: cannot read the gain; write it like `17.5 dBi`")
    unit = re.search("db[id]", f"{text} {usual_unit}".lower())
    if unit is None:
        raise InputError(f"{place}: the gain has no unit; state dBi or dBd")
    return gain_db + DIPOLE_GAIN_DBI * (unit[0] == "dbd")


def check_complete(angles_deg: np.ndarray, title: str, name: str) -> None:
    """Check that a cut goes round. Steps may be wide, but the closing one must not stand out."""
    turn = np.unique(angles_deg % 360)
    if turn.size >= 3:
        steps_deg = np.diff(np.unique(angles_deg))
        if 360 - steps_deg.sum() <= max(_WIDEST_GAP_DEG, steps_deg.max()):
            return
    elif angles_deg.size and np.ptp(angles_deg) >= 359:
        return
    raise InputError(
        f"{name}: the {title} cut does not go all the way round; is the file cut short?"
    )


def check_count(found: int, announced: float, title: str, name: str) -> None:
    if found < announced:
        raise InputError(
            f"{name}: {title} announces {announced:g} values but has {found}; is the file cut short?"
        )


def as_attenuation(values_db: np.ndarray) -> np.ndarray:
    """A cut's values as attenuations, in whose place some vendors write gains."""
    return -values_db if np.median(values_db) < 0 or values_db.max() <= 0 else values_db


def field_to_db(field: np.ndarray) -> np.ndarray:
    return np.minimum(-20 * np.log10(np.maximum(field, 1e-9)), _DEEPEST_DB)


def tilted_as_stated(pattern: Pattern, tilt_deg: float | None) -> Pattern:
    """The pattern, mirrored if its stated downtilt says so: writers differ on which way angles run."""
    if tilt_deg is None or tilt_deg < 1 or abs(pattern.peak_down_deg + tilt_deg) > tilt_deg / 2:
        return pattern
    name = f"{pattern.name}, mirrored to its stated {tilt_deg:g}° downtilt"
    return replace(pattern, name=name, vertical_db=pattern.vertical_db[::-1].copy())
