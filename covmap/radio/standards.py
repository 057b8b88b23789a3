"""Starting values for common systems. Anything in a config overrides them."""

import re
from dataclasses import dataclass

Preset = dict[str, float]


@dataclass(frozen=True)
class Standard:
    station: Preset  # by station field name
    receiver: Preset  # by receiver key
    min_sinr_db: float
    peak_bits_per_hz: float  # 0 unless it is LTE or NR, which report RSRP and throughput


def _standard(
    band_mhz: tuple[float, float],
    base: tuple[float, float, float],
    mobile: tuple[float, float],
    min_sinr_db: float,
    peak_bits_per_hz: float = 0.0,
    **equipment: float,
) -> Standard:
    """A preset from (centre, width), (power, gain, sensitivity) and (power, sensitivity)."""
    names = ("frequency_mhz", "bandwidth_mhz", "power_dbm", "gain_dbi", "base_sensitivity_dbm")
    station = dict(zip(names, band_mhz + base, strict=True)) | equipment
    receiver = {"power_dbm": mobile[0], "sensitivity_dbm": mobile[1]}
    return Standard(station, receiver, min_sinr_db, peak_bits_per_hz)


# fmt: off
STANDARDS = {
    "gsm900": _standard((947.5, 0.2), (43, 15, -104), (33, -102), 9, duplex_mhz=45,
                        feeder_db_per_100m=3.5, duplexer_loss_db=3, combiner_loss_db=2.2),
    "gsm1800": _standard((1842.5, 0.2), (43, 17, -104), (30, -100), 9, duplex_mhz=95,
                         feeder_db_per_100m=6.2, duplexer_loss_db=1.5, combiner_loss_db=3),
    "tetra": _standard((392.5, 0.025), (44, 8, -106), (30, -103), 19, duplex_mhz=10,
                       feeder_loss_db=2),
    "is95": _standard((881.5, 1.25), (43, 15, -117), (23, -104), -14, duplex_mhz=45,
                      feeder_loss_db=2, duplexer_loss_db=1.5, combiner_loss_db=3),
    "dect": _standard((1890, 1.728), (24, 8, -86), (24, -86), 10, duplex_mhz=0, feeder_loss_db=2.2),
    "802.11": _standard((2437, 20), (17, 6, -82), (15, -82), 4, duplex_mhz=0, feeder_loss_db=3),
    "802.16": _standard((2600, 10), (40, 16, -100), (23, -91), 5, duplex_mhz=0, feeder_loss_db=3),
    "lte": _standard((1842.5, 10), (46, 17, -118), (23, -94), -6, 4.4, subcarrier_khz=15,
                     feeder_loss_db=0.5),
    "nr": _standard((3600, 100), (53, 24, -116), (26, -85), -6, 5.9, subcarrier_khz=30,
                    feeder_loss_db=0),
    "lora": _standard((868.1, 0.125), (14, 3, -139), (14, -137), -20, duplex_mhz=0,
                      spreading_factor=12, feeder_loss_db=1),
}
# fmt: on


def spreading_penalty_db(spreading_factor: float) -> float:
    """How much more signal LoRa needs than at SF12: 2.5 dB for each step, by Semtech's data sheets."""
    return 2.5 * (12 - spreading_factor)


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


_KEYS = {_letters(key): key for key in STANDARDS} | {
    "wifi": "802.11",
    "wimax": "802.16",
    "dcs1800": "gsm1800",
    "4g": "lte",
    "5g": "nr",
    "5gnr": "nr",
    "nr5g": "nr",
    **dict.fromkeys(("4glte", "ltefdd", "ltetdd", "fddlte", "tddlte", "tdlte", "eutran"), "lte"),
    "lorawan": "lora",
}


def standard_key(name: str) -> str | None:
    """The key for any spelling: `GSM 900`, `gsm_900` and `gsm900` are one."""
    return _KEYS.get(_letters(name))
