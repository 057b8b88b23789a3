"""Which field a column's header means."""

import re
import unicodedata
from collections.abc import Callable, Container
from functools import cache
from typing import NamedTuple

from covmap.radio.units import DIPOLE_GAIN_DBI

FOOT_M = 0.3048
SHAPEFILE_NAME_LENGTH = 10  # it turns azimuth_deg into azimuth_de

# Other names for a field, without its unit.
_NAMES = {
    "id": "station_id cell_id cellid sector_id cell cell_name station_name",
    "site": "site_id site_name",
    "lat": "latitude lat_dd latitude_dd lat_wgs84",
    "lon": "longitude lng long lon_dd longitude_dd lon_wgs84",
    "x": "easting",
    "y": "northing",
    "crs": "epsg",
    "height_m": "antenna_height ant_height height_agl agl tx_height mast_height "
    "antenna_height_agl height_above_ground",
    "height_asl_m": "antenna_height_asl height_amsl",
    "frequency_mhz": "freq f tx_freq tx_frequency dl_frequency",
    "bandwidth_mhz": "bw",
    "channel": "chan ch arfcn bcch",
    "radius_km": "range",
    "power_dbm": "tx_power pwr",
    "power_w": "tx_power pwr",
    "gain_dbi": "antenna_gain ant_gain",
    "gain_dbd": "antenna_gain ant_gain",
    "feeder_loss_db": "cable_loss feeder",
    "azimuth_deg": "az azim bearing antenna_azimuth sector_azimuth",
    "beamwidth_deg": "horizontal_beamwidth h_beamwidth hbw",
    "vertical_beamwidth_deg": "v_beamwidth vbw",
    "downtilt_deg": "tilt mechanical_tilt mech_tilt m_tilt mtilt mdt mechanical_downtilt antenna_tilt",
    "electrical_tilt_deg": "elec_tilt e_tilt etilt edt ret electrical_downtilt",
    "pattern": "pattern_file antenna_pattern antenna_file",
    "station": "station_id site_id site cell cell_id serving_cell",
    "rx_dbm": "signal level rssi rxlev rx_level rx_power measured",
    "path_loss_db": "pathloss loss",
    "population": "pop people",
}


def _same(value: float) -> float:
    return value


def _scaled(factor: float) -> Callable[[float], float]:
    return lambda value: value * factor


# The units that a header may state for a field in each unit. "" means it may state none.
_UNITS: dict[str, dict[str, Callable[[float], float]]] = {
    "m": {"": _same, "ft": _scaled(FOOT_M), "feet": _scaled(FOOT_M)},
    "km": {"": _same, "m": _scaled(1e-3), "mi": _scaled(1.609344), "miles": _scaled(1.609344)},
    "mhz": {"": _same, "ghz": _scaled(1e3), "khz": _scaled(1e-3), "hz": _scaled(1e-6)},
    "deg": {"": _same, "degrees": _same},
    "db": {"": _same},
    "dbm": {"dbw": lambda value: value + 30},
    "w": {"kw": _scaled(1e3), "watts": _same},
    "dbi": {},
    "dbd": {},
    "uv": {},
}
_UNIT_WORDS = {word for unit, others in _UNITS.items() for word in (unit, *others)} - {""}
_HINTS = {
    "tilt downtilt": ("downtilt_deg", "electrical_tilt_deg"),
    "azimuth azimut azymut orientation direction dir heading": ("azimuth_deg",),
    "beamwidth hpbw": ("beamwidth_deg",),
    "frequency freq band mhz ghz frequenz fréquence": ("frequency_mhz", "standard"),
    "gain dbi dbd": ("gain_dbi", "gain_dbd"),
    "power pwr eirp erp dbm w kw puissance leistung": ("power_dbm", "power_w", "eirp_dbm", "erp_w"),
    "height agl hba hauteur höhe m ft": ("height_m", "height_asl_m"),
}
_ALWAYS_DBM = ("rx_dbm", "base_sensitivity_dbm", "sensitivity_dbm")


class Meaning(NamedTuple):
    field: str
    unit: str = ""
    convert: Callable[[float], float] = _same


def normalised(header: object) -> str:
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return re.sub(r"[\W_]+", "_", text).strip("_")


def unit_of(field: str) -> str:
    unit = field.rpartition("_")[2]
    return unit if unit in _UNITS else ""


_ERP_DBM = Meaning("eirp_dbm", "dbm", lambda erp_dbm: erp_dbm + DIPOLE_GAIN_DBI)


def _units_for(field: str) -> dict[str, Callable[[float], float]]:
    unit = unit_of(field)
    units = {unit: _same} | _UNITS.get(unit, {})
    if field in ("lat", "lon"):
        units |= _UNITS["deg"] | {"deg": _same}
    return units | {"": _same} if field in _ALWAYS_DBM else units


def meaning_as(field: str, header: str) -> Meaning | None:
    """A column that the user says is a field, in the unit its header states; None if that is foreign."""
    words, unit = normalised(header).split("_"), unit_of(field)
    stated = [word for word in words[1:] if word in _UNIT_WORDS and word != "db"]
    if field == "eirp_dbm" and "erp" in words and stated in ([], ["dbm"]):
        return _ERP_DBM
    if not (unit and stated) or field == "feeder_db_per_100m":
        return Meaning(field, unit)
    convert = _units_for(field).get(stated[-1])
    return convert and Meaning(field, stated[-1], convert)


def hinted_field(header: str, fields: Container[str], given: Container[str]) -> str | None:
    """The field that some word of a header points to, unless a column gives that already."""
    words = set(normalised(header).split("_"))
    for clues, group in _HINTS.items():
        if words & set(clues.split()) and group[0] in fields and not any(f in given for f in group):
            return " or ".join(group)
    return None


class Vocabulary:
    """The headers that stand for some fields, with or without separators between their words."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self.meanings: dict[str, Meaning] = {}
        self.unitless: dict[str, list[str]] = {}  # "power" says nothing without dBm or W
        for field in fields:
            unit, units = unit_of(field), _units_for(field)
            for name in [field.removesuffix(f"_{unit}"), *_NAMES.get(field, "").split()]:
                stem = name.replace("_", "")
                for given, convert in units.items():
                    self.meanings.setdefault(stem + given, Meaning(field, given or unit, convert))
                if "" not in units:
                    for bare in (stem, stem + "db"):
                        self.unitless.setdefault(bare, []).append(field)
        clipped = [field[:SHAPEFILE_NAME_LENGTH] for field in fields]
        for field, name in zip(fields, clipped, strict=True):
            if clipped.count(name) == 1:
                self.meanings.setdefault(self.key(name), Meaning(field, unit_of(field)))
        if "eirp_dbm" in fields:
            self.meanings |= {"erpdbm": _ERP_DBM}

    @staticmethod
    def key(header: object) -> str:
        return normalised(header).replace("_", "")


vocabulary = cache(Vocabulary)
