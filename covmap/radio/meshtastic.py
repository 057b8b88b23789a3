"""Meshtastic's regions and modem presets, as its documentation and firmware list them."""

from typing import NamedTuple

RADIO_POWER_DBM = 22.0  # of the SX1262, with which the link budgets are stated


class Region(NamedTuple):
    low_mhz: float
    high_mhz: float
    most_power_dbm: float


class Modem(NamedTuple):
    channel_name: str  # of the default channel, whose hash picks the frequency slot
    spreading_factor: int
    bandwidth_mhz: float
    link_budget_db: float


REGIONS = {
    "us": Region(902, 928, 30),
    "eu_868": Region(869.4, 869.65, 27),
    "eu_433": Region(433, 434, 10),
    "anz": Region(915, 928, 30),
    "anz_433": Region(433.05, 434.79, 14),
    "br_902": Region(902, 907.5, 30),
    "cn": Region(470, 510, 19),
    "in": Region(865, 867, 30),
    "jp": Region(920.5, 923.5, 13),
    "kr": Region(920, 923, 23),
    "kz_433": Region(433.075, 434.775, 10),
    "kz_863": Region(863, 868, 30),
    "my_433": Region(433, 435, 20),
    "my_919": Region(919, 924, 27),
    "np_865": Region(865, 868, 30),
    "nz_865": Region(864, 868, 36),
    "ph_433": Region(433, 434.7, 10),
    "ph_868": Region(868, 869.4, 14),
    "ph_915": Region(915, 918, 24),
    "ru": Region(868.7, 869.2, 20),
    "sg_923": Region(917, 925, 20),
    "th": Region(920, 925, 27),
    "tw": Region(920, 925, 27),
    "ua_433": Region(433, 434.7, 10),
    "ua_868": Region(868, 868.6, 14),
}
MODEMS = {
    "short_turbo": Modem("ShortTurbo", 7, 0.5, 140),
    "short_fast": Modem("ShortFast", 7, 0.25, 143),
    "short_slow": Modem("ShortSlow", 8, 0.25, 145.5),
    "medium_fast": Modem("MediumFast", 9, 0.25, 148),
    "medium_slow": Modem("MediumSlow", 10, 0.25, 150.5),
    "long_turbo": Modem("LongTurbo", 11, 0.5, 150),
    "long_fast": Modem("LongFast", 11, 0.25, 153),
    "long_moderate": Modem("LongMod", 11, 0.125, 156),
    "long_slow": Modem("LongSlow", 12, 0.125, 158.5),
}
USUAL_MODEM = "long_fast"


def _djb2(text: str) -> int:
    value = 5381
    for byte in text.encode():
        value = (33 * value + byte) % 2**32
    return value


def default_frequency_mhz(region: Region, modem: Modem) -> float | None:
    """Where a node sends after a reset; None if the region is too narrow for the modem.

    >>> default_frequency_mhz(REGIONS["us"], MODEMS["long_fast"])
    906.875
    """
    slots = int((region.high_mhz - region.low_mhz) / modem.bandwidth_mhz + 1e-6)
    if not slots:
        return None
    slot = _djb2(modem.channel_name) % slots
    return round(region.low_mhz + (slot + 0.5) * modem.bandwidth_mhz, 6)
