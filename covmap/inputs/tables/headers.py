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
    "station": "station_id site_id site",
    "cell": "cell_id serving_cell cid eci",
    "rx_dbm": "signal level rssi rxlev rx_level rx_power measured",
    "rsrp_dbm": "ss_rsrp lte_rsrp nr_rsrp serving_rsrp serving_cell_rsrp rsrp_avg avg_rsrp mean_rsrp",
    "node": "node_id enb enb_id enodeb enodeb_id gnb gnb_id gnodeb gnodeb_id",
    "technology": "tech rat network_tech network_mode network_type",
    "pci": "physical_cell_id phys_cell_id phy_cell_id serving_pci",
    "earfcn": "dl_earfcn earfcn_dl",
    "nr_arfcn": "dl_nr_arfcn nr_arfcn_dl",
    "subcarrier_khz": "scs subcarrier_spacing",
    "spreading_factor": "sf",
    "path_loss_db": "pathloss loss",
    "population": "pop people",
}
# Names that are taken only if no other column gives the field, and all their values fit it.
_LIKELY_NAMES = {
    "id": "device_id 小区名称 小区名 扇区名称 基站名称 セル名",
    "lat": "纬度 緯度 위도 широта breite breitengrad latitud latitudine szerokość",
    "lon": "经度 經度 経度 경도 долгота länge längengrad longitud longitudine długość",
    "height_m": "天线挂高 天线高度 挂高 站高 antennenhöhe высота_подвеса",
    "frequency_mhz": "频率 中心频率 周波数 частота frequenz fréquence frecuencia",
    "azimuth_deg": "方位角 方向角 方位 азимут azimut azymut",
    "downtilt_deg": "机械下倾角 机械下倾 下倾角",
    "electrical_tilt_deg": "电子下倾角 电下倾角 电子下倾",
    "prach_root": "root_sequence_index prach_root_sequence rach_root_sequence rsi",
    "station": "cell_name station_name",
    "rx_dbm": "received_power received_level rx_rssi signal_strength signal_level",
}
LIKELY_FIELDS = {
    "band", "earfcn", "nr_arfcn", "pci", "load", "subcarrier_khz", "spreading_factor", "mimo_layers",
    "antenna_ports", "tdd_share", "node", "technology", "cell", "prach_root",
}  # fmt: skip
"""Fields whose own names are treated so too, since tables have long used them for other things."""


def _same(value: float) -> float:
    return value


def _scaled(factor: float) -> Callable[[float], float]:
    return lambda value: value * factor


# The units that a header may state for a field in each unit. "" means it may state none.
_UNITS: dict[str, dict[str, Callable[[float], float]]] = {
    "m": {"": _same, "ft": _scaled(FOOT_M), "feet": _scaled(FOOT_M)},
    "km": {"": _same, "m": _scaled(1e-3), "mi": _scaled(1.609344), "miles": _scaled(1.609344)},
    "mhz": {"": _same, "ghz": _scaled(1e3), "khz": _scaled(1e-3), "hz": _scaled(1e-6)},
    "khz": {"": _same},
    "deg": {"": _same, "degrees": _same},
    "db": {"": _same},
    "dbm": {"dbw": lambda value: value + 30},
    "w": {"kw": _scaled(1e3), "mw": _scaled(1e-3), "watts": _same},
    "dbi": {},
    "dbd": {},
    "uv": {},
}
_UNIT_WORDS = {word for unit, others in _UNITS.items() for word in (unit, *others)} - {""}
_HINTS = {  # the words of a header that point to some fields
    r".*tilt.*|tlt": ("downtilt_deg", "electrical_tilt_deg"),
    r"az[iy]?m?|az[iy]mut.*|orientation|direction|dir|heading|brg": ("azimuth_deg",),
    r"beam.*|hpbw|hbw": ("beamwidth_deg",),
    r".*fr[eé]?q.*|band|[mg]hz|qrg|carrier": ("frequency_mhz", "standard", "earfcn", "nr_arfcn"),
    r".*gain.*|db[id]|txg|antg": ("gain_dbi", "gain_dbd"),
    r".*(power|pwr|eirp|watt).*|pow|erp|db[mw]|k?w|tx[wp]|ptx|puissance|leistung|potencia": (
        "power_dbm", "power_w", "eirp_dbm", "erp_w",
    ),
    r".*(height|hgt|höhe|hoehe).*|(ant|antenna|tx|mast)?ht?|agl|hba|alt|altitude|altura|hauteur|m|ft": (
        "height_m", "height_asl_m",
    ),
    r"txl|feeder|cable": ("feeder_loss_db", "feeder_db_per_100m", "loss_db"),
}  # fmt: skip
_AXES = {"lat": r".*lat(itude)?|latitude.*", "lon": r".*l(on|ng)(gitude|g)?|longitude.*"}
_GLUED_UNIT = re.compile(
    r"(.+?)(db[mwid]|[kmg]hz|kw|watts|feet|miles|km)"
    r"|(.*(?:height|ht|hgt|agl|a?msl|alt|altitude|length|range|radius))(ft|m|mi)"
    r"|(.*(?:power|pwr|erp|eirp|tx))(w)|(.*freq(?:uency)?)(hz)"
)
_ALWAYS_DBM = ("rx_dbm", "rsrp_dbm", "base_sensitivity_dbm", "sensitivity_dbm")


class Meaning(NamedTuple):
    field: str
    unit: str = ""
    convert: Callable[[float], float] = _same
    is_likely: bool = False  # rather than certain: the column is set aside if its values do not fit

    @property
    def is_converted(self) -> bool:
        return self.convert is not _same


def normalised(header: object) -> str:
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    return re.sub(r"[\W_]+", "_", text).strip("_")


def words_of(header: object) -> list[str]:
    """A header's words, split also at capitals and units: `HeightFt` and `Powerdbw` have two each."""
    text = re.sub(r"(?i)db([mwid])(?![a-z])|([kmg]hz)", lambda m: m[0].lower(), str(header))
    words: list[str] = []
    for word in normalised(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)).split("_"):
        glued = _GLUED_UNIT.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return words


def axis_named(header: object) -> str | None:
    """`lat` or `lon`, for a header such as `Sitelat` or `long_grid`."""
    words = words_of(header)
    named = (axis for axis, shape in _AXES.items() if any(re.fullmatch(shape, w) for w in words))
    return next(named, None)


def unit_of(field: str) -> str:
    unit = field.rpartition("_")[2]
    return unit if unit in _UNITS else ""


_ERP_DBM = Meaning("eirp_dbm", "dbm", lambda erp_dbm: erp_dbm + DIPOLE_GAIN_DBI)


def _units_for(field: str) -> dict[str, Callable[[float], float]]:
    unit = unit_of(field)
    units = {unit: _same} | _UNITS.get(unit, {})
    if field in ("lat", "lon"):
        ahead, behind = "ns" if field == "lat" else "ew"
        units |= _UNITS["deg"] | {"deg": _same, ahead: _same, behind: lambda value: -abs(value)}
    return units | {"": _same} if field in _ALWAYS_DBM else units


def meaning_as(field: str, header: str) -> Meaning | None:
    """A column that the user says is a field, in the unit its header states; None if that is foreign."""
    words = words_of(header)
    unit = unit_of(field)
    stated = [w for n, w in enumerate(words) if w in _UNIT_WORDS - {"db"} and (n or len(w) > 1)]
    if field == "eirp_dbm" and "erp" in words and stated in ([], ["dbm"]):
        return _ERP_DBM
    if field == "eirp_dbm" and "erp" in words and stated == ["dbw"]:
        return Meaning(field, "dbw", lambda erp_dbw: _ERP_DBM.convert(erp_dbw + 30))
    if field == "erp_w" and "eirp" in words:
        return None
    if field in ("lat", "lon") and words[-1] in _units_for(field):
        return Meaning(field, "", _units_for(field)[words[-1]])
    if not (unit and stated) or field == "feeder_db_per_100m":
        return Meaning(field, unit)
    convert = _units_for(field).get(stated[-1])
    return Meaning(field, stated[-1], convert) if convert else None


def hinted_field(header: str, fields: Container[str], given: Container[str]) -> str | None:
    """The field that some word of a header points to, unless a column gives that already."""
    words = words_of(header)
    for clues, group in _HINTS.items():
        is_open = group[0] in fields and not any(f in given for f in group)
        if is_open and any(re.fullmatch(clues, word) for word in words):
            return " or ".join(name for name in group if name not in ("standard", *LIKELY_FIELDS))
    return None


class Vocabulary:
    """The headers that stand for some fields, with or without separators between their words."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self.meanings: dict[str, Meaning] = {}
        self.unitless: dict[str, list[str]] = {}  # "power" says nothing without dBm or W
        for field in fields:
            unit = unit_of(field)
            units = _units_for(field)
            likely = _LIKELY_NAMES.get(field, "").split()
            for name in [field.removesuffix(f"_{unit}"), *_NAMES.get(field, "").split(), *likely]:
                stem = self.key(name)
                is_likely = name in likely or field in LIKELY_FIELDS
                for given, convert in units.items():
                    meaning = Meaning(field, given or unit, convert, is_likely)
                    self.meanings.setdefault(stem + given, meaning)
                if "" not in units and not is_likely:
                    for bare in (stem, stem + "db"):
                        self.unitless.setdefault(bare, []).append(field)
        clipped = [field[:SHAPEFILE_NAME_LENGTH] for field in fields]
        for field, name in zip(fields, clipped, strict=True):
            if clipped.count(name) == 1:
                meaning = Meaning(field, unit_of(field), is_likely=field in LIKELY_FIELDS)
                self.meanings.setdefault(self.key(name), meaning)
        if "eirp_dbm" in fields:
            self.meanings |= {"erpdbm": _ERP_DBM}

    @staticmethod
    def key(header: object) -> str:
        return normalised(header).replace("_", "")


vocabulary = cache(Vocabulary)
