"""SPLAT! site files: a .qth, with its .lrp, .az and .el beside it."""

import re
from pathlib import Path
from typing import Any

from covmap.core import limits
from covmap.core.errors import Findings, InputError
from covmap.inputs.files.text import read_text
from covmap.inputs.files.values import parse_coordinate, parse_number
from covmap.inputs.tables.reader import Record
from covmap.inputs.tables.units import FOOT_M

_FREQUENCY_LINE, _POWER_LINE = 3, 8
_VALUE = re.compile(r"[-+]?\.?\d\S*( *(?:[kmg]?hz|[km]?w|db[mw])\b)?", re.I)


def _lines(path: Path) -> list[str]:
    lines = (
        line.partition(";")[0].strip() for line in read_text(path, limits.PATTERN_BYTES).split("\n")
    )
    return [line for line in lines if line]


def _value(line: str) -> str:
    """SPLAT! reads the number that a line starts with, so a remark needs no semicolon."""
    match = _VALUE.match(line)
    return match[0] if match else ""


def _radio_values(path: Path) -> dict[str, Any]:
    lines = _lines(path)
    try:
        if len(lines) <= _FREQUENCY_LINE:
            raise InputError("expected at least four lines, the fourth being the frequency in MHz")
        frequency = lines[_FREQUENCY_LINE]
        values = {"frequency_mhz": parse_number(_value(frequency) or frequency, unit="mhz")}
        power = _value("".join(lines[_POWER_LINE : _POWER_LINE + 1])) or "0"  # the ERP is optional
        if power.lower().endswith("dbm"):
            values["eirp_dbm"] = parse_number(power, unit="dbm")
        elif erp_w := parse_number(power, unit="w"):
            values["erp_w"] = erp_w
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values


def _pattern_beside(path: Path) -> Path | None:
    return next((p for p in (path.with_suffix(".az"), path.with_suffix(".el")) if p.exists()), None)


def _pattern_of(site: Path, radio: Path, findings: Findings) -> Path | None:
    """SPLAT! takes the pattern that is named after the .lrp file, not after the site."""
    own, taken = _pattern_beside(site), _pattern_beside(radio)
    if own and own != taken:
        outcome = (
            f"{taken.name} is taken, as in SPLAT!"
            if taken
            else "it is taken, though SPLAT! would ignore it"
        )
        findings.warn(
            f"{own.name} has no .lrp file of its name; {outcome}. Copy {radio.name} to {site.stem}.lrp"
        )
    return taken or own


def read_qth(path: Path, findings: Findings | None = None) -> Record:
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
    radio = next(
        (p for p in (path.with_suffix(".lrp"), path.with_name("splat.lrp")) if p.exists()), None
    )
    if radio:
        values |= _radio_values(radio) | {"lrp_file": radio.name}
    if pattern := _pattern_of(path, radio or path, findings or Findings()):
        values["pattern"] = pattern.name
    return Record(str(path), values, folder=path.absolute().parent)
