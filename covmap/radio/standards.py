"""Starting values for common systems. Anything in a config overrides them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from covmap.core.errors import suggestion
from covmap.radio import meshtastic

Preset = dict[str, float]


@dataclass(frozen=True)
class Standard:
    station: Preset  # by station field name
    receiver: Preset  # by receiver key
    min_sinr_db: float
    peak_bits_per_hz: float  # 0 unless it is LTE or NR, which report RSRP and throughput

    @property
    def is_lora(self) -> bool:
        return "spreading_factor" in self.station


def spreading_penalty_db(spreading_factor: float) -> float:
    """How much more signal LoRa needs than at SF12: 2.5 dB for each step, by Semtech's data sheets."""
    return 2.5 * (12 - spreading_factor)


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
_SYSTEMS = {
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
                    feeder_loss_db=0, beam_columns=8),
    "lora": _standard((868.1, 0.125), (14, 3, -139), (14, -137), -20, duplex_mhz=0,
                      spreading_factor=12, feeder_loss_db=1),
}
# fmt: on


def _meshtastic_standards() -> Iterator[tuple[str, Standard]]:
    """Both ends are nodes with antennas of 0 dBi, as in the published link budgets."""
    for region_name, region in meshtastic.REGIONS.items():
        power_dbm = min(meshtastic.RADIO_POWER_DBM, region.most_power_dbm)
        for modem_name, modem in meshtastic.MODEMS.items():
            frequency_mhz = meshtastic.default_frequency_mhz(region, modem)
            if frequency_mhz is None:
                continue
            sensitivity_dbm = meshtastic.RADIO_POWER_DBM - modem.link_budget_db
            standard = _standard(
                band_mhz=(frequency_mhz, modem.bandwidth_mhz),
                base=(power_dbm, 0, sensitivity_dbm),
                mobile=(power_dbm, sensitivity_dbm),
                min_sinr_db=-20 + spreading_penalty_db(modem.spreading_factor),
                duplex_mhz=0,
                spreading_factor=modem.spreading_factor,
            )
            yield f"meshtastic_{region_name}_{modem_name}", standard


STANDARDS = _SYSTEMS | dict(_meshtastic_standards())
LISTED = (*_SYSTEMS, "meshtastic_REGION_MODEM")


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
    **{
        _letters(f"meshtastic_{region}"): f"meshtastic_{region}_{meshtastic.USUAL_MODEM}"
        for region in meshtastic.REGIONS
    },
}


def standard_key(name: str) -> str | None:
    """The key for any spelling: `GSM 900`, `gsm_900` and `gsm900` are one."""
    return _KEYS.get(_letters(name))


def cure_for_unknown(name: str) -> str:
    if not _letters(name).startswith("mesh"):
        return suggestion(name, [*_SYSTEMS, "meshtastic_us", "meshtastic_eu_868"])
    return (
        "write it like meshtastic_us or meshtastic_eu_868_medium_fast. The regions are "
        f"{', '.join(meshtastic.REGIONS)}; the modems, if the region is wide enough, "
        f"{', '.join(meshtastic.MODEMS)}"
    )
