"""The Longley-Rice parameters in a SPLAT! .lrp file."""

import typing
from pathlib import Path
from typing import Any, NamedTuple

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.inputs.files.text import read_text
from covmap.inputs.files.values import parse_number
from covmap.models.base import Climate


class _Line(NamedTuple):
    meaning: str
    lowest: float
    highest: float
    is_whole: bool = False


_LINES = (
    _Line("the ground's relative permittivity", 1.01, 100),
    _Line("the ground's conductivity in S/m", 1e-6, 100),
    _Line("the refractivity in N-units", 250, 400),
    _Line("the frequency in MHz", 20, 20_000),
    _Line("the radio climate", 1, 7, is_whole=True),
    _Line("the polarisation (0 horizontal, 1 vertical)", 0, 1, is_whole=True),
    _Line("the fraction of situations", 0.001, 0.999),
    _Line("the fraction of time", 0.001, 0.999),
)


def _numbers(path: Path) -> list[float]:
    lines = enumerate(read_text(path, limits.PATTERN_BYTES).split("\n"), 1)
    given = [(n, text) for n, line in lines if (text := line.partition(";")[0].strip())]
    if len(given) < len(_LINES):
        raise InputError(
            f"{path}: ends before {_LINES[len(given)].meaning}; itm needs the first eight lines "
            "of a SPLAT! .lrp"
        )
    numbers = []
    for (number, text), line in zip(given, _LINES, strict=False):
        try:
            value = parse_number(text, unit="mhz") if "MHz" in line.meaning else parse_number(text)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {line.meaning}: {error}") from None
        if not line.lowest <= value <= line.highest or (line.is_whole and value % 1):
            kind = "whole number" if line.is_whole else "number"
            raise InputError(
                f"{path}, line {number}: {line.meaning} is {value:g}; give a {kind} "
                f"from {line.lowest:g} to {line.highest:g}"
            )
        numbers.append(value)
    return numbers


def read_itm_options(path: Path) -> dict[str, Any]:
    """Fields of `Options` under which `itm` computes what SPLAT! does with `-olditm`."""
    permittivity, conductivity, refractivity, _, climate, vertical, situations, time = _numbers(
        path
    )
    return {
        "permittivity": permittivity,
        "conductivity_s_m": conductivity,
        "refractivity": refractivity,
        "climate": typing.get_args(Climate)[int(climate) - 1],
        "polarization": "vertical" if vertical else "horizontal",
        "situation_percent": round(100 * situations, 9),
        "time_percent": round(100 * time, 9),
        "variability": "mobile",
        "location_variability": False,
    }
