"""SPLAT! site files: a .qth, with its .lrp, .az and .el beside it."""

import re
from pathlib import Path
from typing import Any

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.inputs.files.text import read_text
from covmap.inputs.files.values import parse_coordinate, parse_number
from covmap.inputs.tables.headers import FOOT_M
from covmap.inputs.tables.reader import Record

_FREQUENCY_LINE, _POWER_LINE = 3, 8


def _lines(path: Path) -> list[str]:
    lines = (
        line.partition(";")[0].strip() for line in read_text(path, limits.PATTERN_BYTES).split("\n")
    )
    return [line for line in lines if line]


def _radio_values(path: Path) -> dict[str, Any]:
    lines = _lines(path)
    try:
        if len(lines) <= _FREQUENCY_LINE:
            raise InputError("expected at least four lines, the fourth being the frequency in MHz")
        values = {"frequency_mhz": parse_number(lines[_FREQUENCY_LINE], unit="mhz")}
        power = lines[_POWER_LINE] if len(lines) > _POWER_LINE else "0"
        if power.lower().endswith("dbm"):
            values["eirp_dbm"] = parse_number(power, unit="dbm")
        elif erp_w := parse_number(power, unit="w"):
            values["erp_w"] = erp_w
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values


def read_qth(path: Path) -> Record:
    """Longitude counts west, and a height is in feet unless it is marked as metres."""
    lines = _lines(path)
    try:
        if len(lines) < 4:
            raise InputError("expected four lines: name, latitude, longitude west and height")
        height = re.fullmatch(r"(.*?)\s*(m|meters?|metres?|ft|feet)?", lines[3], re.I | re.S)
        assert height is not None
        in_metres = (height[2] or "").lower().startswith("m")
        lon = parse_coordinate(lines[2], "EW")
        lon = lon if re.search("[EW]", lines[2].upper()) else -lon
        values = {
            "id": lines[0],
            "lat": parse_coordinate(lines[1], "NS"),
            "lon": lon + 360 if lon < -180 else lon,
            "height_m": parse_number(height[1]) * (1 if in_metres else FOOT_M),
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for radio in (path.with_suffix(".lrp"), path.with_name("splat.lrp")):
        if radio.exists():
            values |= _radio_values(radio)
            break
    for pattern in (path.with_suffix(".el"), path.with_suffix(".az")):
        if pattern.exists():
            values["pattern"] = pattern.name
    return Record(str(path), values, folder=path.absolute().parent)
