"""Starting values for common systems. Anything in a config overrides them."""

import re
from dataclasses import dataclass

Preset = dict[str, float]


@dataclass(frozen=True)
class Standard:
    title: str
    station: Preset  # by station field name
    receiver: Preset  # by receiver key
    subcarrier_khz: float | None = None  # OFDM systems report RSRP and throughput
    peak_bits_per_hz: float = 0.0


def _standard(
    title: str,
    band_mhz: tuple[float, float],
    base: tuple[float, float, float],
    mobile: tuple[float, float],
    **equipment: float,
) -> Standard:
    """`band_mhz` is centre and width; `base` is power, gain and sensitivity; `mobile` is power
    and sensitivity."""
    subcarrier_khz = equipment.pop("subcarrier_khz", None)
    peak_bits_per_hz = equipment.pop("peak_bits_per_hz", 0.0)
    names = ("frequency_mhz", "bandwidth_mhz", "power_dbm", "gain_dbi", "base_sensitivity_dbm")
    return Standard(
        title,
        dict(zip(names, band_mhz + base, strict=True)) | equipment,
        {"power_dbm": mobile[0], "sensitivity_dbm": mobile[1]},
        subcarrier_khz,
        peak_bits_per_hz,
    )


# fmt: off
STANDARDS = {
    "gsm900": _standard("GSM 900", (947.5, 0.2), (43, 15, -104), (33, -102),
                        feeder_db_per_100m=3.5, duplexer_loss_db=3, combiner_loss_db=2.2, duplex_mhz=45),
    "gsm1800": _standard("GSM 1800", (1842.5, 0.2), (43, 17, -104), (30, -100),
                         feeder_db_per_100m=6.2, duplexer_loss_db=1.5, combiner_loss_db=3, duplex_mhz=95),
    "tetra": _standard("TETRA", (392.5, 0.025), (44, 8, -106), (30, -103), feeder_loss_db=2, duplex_mhz=10),
    "is95": _standard("IS-95", (881.5, 1.25), (43, 15, -117), (23, -104),
                      feeder_loss_db=2, duplexer_loss_db=1.5, combiner_loss_db=3, duplex_mhz=45),
    "dect": _standard("DECT", (1890, 1.728), (24, 8, -86), (24, -86), feeder_loss_db=2.2),
    "802.11": _standard("802.11", (2437, 20), (17, 6, -82), (15, -82), feeder_loss_db=3),
    "802.16": _standard("802.16", (2600, 10), (40, 16, -100), (23, -91), feeder_loss_db=3),
    "lte": _standard("LTE", (1842.5, 10), (46, 17, -118), (23, -94), feeder_loss_db=0.5,
                     subcarrier_khz=15, peak_bits_per_hz=4.4),
    "nr": _standard("NR", (3600, 100), (53, 24, -116), (26, -85), feeder_loss_db=0,
                    subcarrier_khz=30, peak_bits_per_hz=5.9),
    "lora": _standard("LoRa", (868.1, 0.125), (14, 3, -139), (14, -137), feeder_loss_db=1),
}
# fmt: on


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


_KEYS = {_letters(key): key for key in STANDARDS} | {
    "wifi": "802.11",
    "wimax": "802.16",
    "dcs1800": "gsm1800",
    "4g": "lte",
    "5g": "nr",
    "5gnr": "nr",
    "lorawan": "lora",
}


def standard_key(name: str) -> str | None:
    """The key for any spelling: `GSM 900`, `gsm_900` and `gsm900` are one."""
    return _KEYS.get(_letters(name))
