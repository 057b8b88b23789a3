"""The units that a column may be in, and how its numbers become those of its field."""

import math
from collections.abc import Callable
from typing import NamedTuple

from covmap.core.errors import InputError
from covmap.inputs.tables.words import words_of
from covmap.radio.units import DIPOLE_GAIN_DBI, watts_to_dbm

FOOT_M = 0.3048
Convert = Callable[[float], float]


def _same(value: float) -> float:
    return value


def _scaled(factor: float) -> Convert:
    return lambda value: value * factor


def _dbm_from(watts_per_unit: float) -> Convert:
    return lambda value: watts_to_dbm(value * watts_per_unit) if value > 0 else -math.inf


def _watts_from(dbw_at_zero: float) -> Convert:
    return lambda value: 10 ** (min(value + dbw_at_zero, 300) / 10)


# The units that a header may state for a field in each unit. "" means it may state none.
_UNITS: dict[str, dict[str, Convert]] = {
    "m": {"": _same, "ft": _scaled(FOOT_M), "feet": _scaled(FOOT_M)},
    "km": {"": _same, "m": _scaled(1e-3), "mi": _scaled(1.609344), "miles": _scaled(1.609344)},
    "mhz": {"": _same, "ghz": _scaled(1e3), "khz": _scaled(1e-3), "hz": _scaled(1e-6)},
    "khz": {"": _same},
    "deg": {"": _same, "degrees": _same},
    "db": {"": _same},
    "dbm": {"dbw": lambda value: value + 30},
    "w": {"kw": _scaled(1e3), "mw": _scaled(1e-3), "watts": _same, "watt": _same},
    "dbi": {},
    "dbd": {},
    "uv": {},
}
# Further ones that `unit:` may name. In a header they would rather mean that the field is wrong.
_TOLD_UNITS: dict[str, dict[str, Convert]] = {
    "m": {"cm": _scaled(0.01), "dm": _scaled(0.1)},
    "deg": {"rad": math.degrees},
    "dbm": {"w": _dbm_from(1), "kw": _dbm_from(1e3), "mw": _dbm_from(1e-3)},
    "w": {"dbm": _watts_from(-30), "dbw": _watts_from(0)},
    "dbi": {"dbd": lambda value: value + DIPOLE_GAIN_DBI},
    "dbd": {"dbi": lambda value: value - DIPOLE_GAIN_DBI},
    "": {"%": _scaled(0.01)},
}
_UNIT_WORDS = {word for unit, others in _UNITS.items() for word in (unit, *others)} - {"", "db"}
_SPELLINGS = {
    unit.lower(): unit
    for unit in ("dB", "dBm", "dBW", "dBi", "dBd", "W", "kW", "mW", "Hz", "kHz", "MHz", "GHz")
}
_ALWAYS_DBM = (
    "rx_dbm", "rsrp_dbm", "ss_rsrp_dbm", "base_sensitivity_dbm", "sensitivity_dbm", "rs_power_dbm",
)  # fmt: skip


class Meaning(NamedTuple):
    """A column as a field."""

    field: str
    unit: str = ""  # of the column
    convert: Convert = _same
    is_likely: bool = False  # rather than certain: values that do not fit are no fault
    scale: float = 1.0  # applied before `convert`

    @property
    def is_converted(self) -> bool:
        return self.convert is not _same or self.scale != 1

    def value_of(self, number: float) -> float:
        # A tenth of 60 must be 6, and no tilt -0.
        return self.convert(number if self.scale == 1 else round(number * self.scale, 12) + 0.0)

    @property
    def conversion(self) -> str:
        """In words, to follow the header."""
        said = "" if self.scale == 1 else f" (times {self.scale:g})"
        if self.convert is _same:
            return said
        is_erp = self.field == "eirp_dbm" and "db" in self.unit and self.convert(0) % 30 != 0
        unit = spelt(self.unit) or "south or west"
        return f"{said} (converted from {'ERP in ' if is_erp else ''}{unit})"


ERP_DBM = Meaning("eirp_dbm", "dbm", lambda erp_dbm: erp_dbm + DIPOLE_GAIN_DBI)


def spelt(unit: str) -> str:
    return _SPELLINGS.get(unit, unit)


def unit_of(field: str) -> str:
    unit = field.rpartition("_")[2]
    return unit if unit in _UNITS else ""


def units_for(field: str) -> dict[str, Convert]:
    """Those that a header may state."""
    unit = unit_of(field)
    units = {unit: _same} | _UNITS.get(unit, {})
    if field in ("lat", "lon"):
        ahead, behind = "ns" if field == "lat" else "ew"
        units |= _UNITS["deg"] | {"deg": _same, ahead: _same, behind: lambda value: -abs(value)}
    return units | {"": _same} if field in _ALWAYS_DBM else units


def stated_unit(header: str) -> str | None:
    words = words_of(header)
    # In `M Tilt` and `Ant. M-Tilt`, the M is no unit.
    stated = [
        word
        for place, word in enumerate(words)
        if word in _UNIT_WORDS and (len(word) > 1 or (place and "tilt" not in words[place:]))
    ]
    return stated[-1] if stated else None


def meaning_in(field: str, unit: str, header: str = "") -> Meaning:
    """A column that the user says is in some unit."""
    own = unit_of(field)
    units = units_for(field) | _TOLD_UNITS.get(own, {})
    convert = units.get(unit.lower())
    if convert is None:
        known = ", ".join(spelt(name) for name in units if name)
        raise InputError(f"{field} cannot be in {unit!r}; its units are {known}")
    if field == "eirp_dbm" and "erp" in words_of(header):
        return Meaning(field, unit.lower(), lambda erp: ERP_DBM.convert(convert(erp)))
    return Meaning(field, unit.lower(), convert)


def meaning_as(field: str, header: str) -> Meaning | None:
    """A column that is some field, in the unit that its header states; None if that is foreign."""
    words = words_of(header)
    unit = unit_of(field)
    stated = stated_unit(header)
    if field == "erp_w" and "eirp" in words:
        return None
    if field in ("lat", "lon") and words[-1] in units_for(field):
        return Meaning(field, "", units_for(field)[words[-1]])
    if not unit:
        return meaning_in(field, "%") if "%" in header else Meaning(field)
    if stated is None or field == "feeder_db_per_100m":
        return meaning_in(field, unit, header)
    return meaning_in(field, stated, header) if stated in units_for(field) else None


def told_units(field: str) -> list[str]:
    """The others that a column of this field may be said to be in."""
    own = unit_of(field)
    others = [*_UNITS.get(own, ()), *(_TOLD_UNITS.get(own, ()) if own else ())]
    return [
        spelt(unit)
        for unit in others
        if unit not in ("", "feet", "miles", "degrees", "watt", "watts")
    ]
