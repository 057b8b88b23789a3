"""The names by which a header gives a field outright. clues.py recognises the rest."""

import re
from enum import IntEnum
from functools import cache

from covmap.inputs.tables.units import ERP_DBM, Meaning, unit_of, units_for
from covmap.inputs.tables.words import normalised, words_of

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
    "rsrp_dbm": "lte_rsrp serving_rsrp serving_cell_rsrp rsrp_avg avg_rsrp mean_rsrp",
    "ss_rsrp_dbm": "nr_rsrp",
    "node": "node_id enb enb_id enodeb enodeb_id gnb gnb_id gnodeb gnodeb_id",
    "operator": "operator_name operateur operadora 运营商",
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
    "lat": "纬度 緯度 위도 широта breite breitengrad latitud latitudine szerokość "
    "szer_geogr szer_geogr_stacji",
    "lon": "经度 經度 経度 경도 долгота länge längengrad longitud longitudine długość "
    "dł_geogr dł_geogr_stacji",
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
    "antenna_ports", "tdd_share", "node", "technology", "cell", "prach_root", "active", "total_tilt_deg",
    "rs_power_dbm", "operator", "mcc", "mnc", "snr_db", "carrier_mhz",
}  # fmt: skip
"""Fields whose own names are treated so too, since tables have long used them for other things."""
# Names that yield to a column that says more, and that may turn out to be another field.
_VAGUE_NAMES = "tilt antenna_tilt downtilt 下倾角 height mast_height 站高 arfcn carrier 基站名称"
_LITERAL = {"rs_power_dbm"}  # in any other spelling it must yield to another column of power
_AXES = {"lat": r".*lat(itude)?|latitude.*", "lon": r".*l(on|ng)(gitude|g)?|longitude.*"}


class Rank(IntEnum):
    """How strong a claim a header has to a field."""

    OWN_NAME = 0
    OTHER_NAME = 1
    LIKELY = 2
    VAGUE = 3


def axis_named(header: object) -> str | None:
    """`lat` or `lon`, for a header such as `Sitelat` or `long_grid`."""
    words = words_of(header)
    named = (axis for axis, shape in _AXES.items() if any(re.fullmatch(shape, w) for w in words))
    return next(named, None)


class Vocabulary:
    """The headers that stand for some fields, with or without separators between their words."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self.meanings: dict[str, Meaning] = {}
        self.unitless: dict[str, list[str]] = {}  # "power" says nothing without dBm or W
        self._vague: set[str] = set()
        for field in fields:
            likely = _LIKELY_NAMES.get(field, "").split()
            own = field.removesuffix(f"_{unit_of(field)}")
            for name in [own, *_NAMES.get(field, "").split(), *likely]:
                self._add(field, name, name in likely or field in LIKELY_FIELDS)
        clipped = [field[:SHAPEFILE_NAME_LENGTH] for field in fields]
        for field, name in zip(fields, clipped, strict=True):
            if clipped.count(name) == 1:
                meaning = Meaning(field, unit_of(field), is_likely=field in LIKELY_FIELDS)
                self.meanings.setdefault(self.key(name), meaning)
        if "eirp_dbm" in fields:
            self.meanings |= {"erpdbm": ERP_DBM}

    def _add(self, field: str, name: str, is_likely: bool) -> None:
        stem = self.key(name)
        units = units_for(field)
        for unit, convert in units.items():
            meaning = Meaning(field, unit or unit_of(field), convert, is_likely)
            self.meanings.setdefault(stem + unit, meaning)
            if name in _VAGUE_NAMES.split():
                self._vague.add(stem + unit)
        if "" not in units and not is_likely:
            for bare in (stem, stem + "db"):
                self.unitless.setdefault(bare, []).append(field)

    @staticmethod
    def key(header: object) -> str:
        return normalised(header).replace("_", "")

    def meaning_of(self, header: str) -> Meaning | None:
        meaning = self.meanings.get(self.key(header))
        return None if meaning and meaning.field in _LITERAL - {header} else meaning

    def rank(self, header: str) -> Rank:
        """Of a header that is among the `meanings`."""
        meaning = self.meanings[self.key(header)]
        if normalised(header) == meaning.field:
            return Rank.OWN_NAME
        if self.key(header) in self._vague:
            return Rank.VAGUE
        return Rank.LIKELY if meaning.is_likely else Rank.OTHER_NAME


vocabulary = cache(Vocabulary)
