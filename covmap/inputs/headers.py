"""Which field a column's header means."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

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
    "height_m": "antenna_height ant_height height_agl agl tx_height mast_height",
    "height_asl_m": "antenna_height_asl height_amsl",
    "frequency_mhz": "freq f",
    "bandwidth_mhz": "bw",
    "channel": "chan ch arfcn bcch",
    "radius_km": "range",
    "power_dbm": "tx_power",
    "power_w": "tx_power",
    "gain_dbi": "antenna_gain ant_gain",
    "gain_dbd": "antenna_gain ant_gain",
    "feeder_loss_db": "cable_loss",
    "azimuth_deg": "az azim bearing",
    "beamwidth_deg": "horizontal_beamwidth h_beamwidth hbw",
    "vertical_beamwidth_deg": "v_beamwidth vbw",
    "downtilt_deg": "tilt mechanical_tilt mech_tilt m_tilt mtilt mechanical_downtilt",
    "electrical_tilt_deg": "elec_tilt e_tilt etilt electrical_downtilt",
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


class Vocabulary:
    """The headers that stand for some fields, with or without separators between their words."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self.meanings: dict[str, Meaning] = {}
        self.unitless: dict[str, list[str]] = {}  # "power" says nothing without dBm or W
        for field in fields:
            unit = unit_of(field)
            units = {unit: _same} | _UNITS.get(unit, {})
            if field in ("lat", "lon"):
                units |= _UNITS["deg"] | {"deg": _same}
            if field in _ALWAYS_DBM:
                units[""] = _same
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

    @staticmethod
    def key(header: object) -> str:
        return normalised(header).replace("_", "")


vocabulary = cache(Vocabulary)
