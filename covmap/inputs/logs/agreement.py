"""Whether what a row of a log says of its cell agrees with a station."""

import re
from decimal import Decimal
from typing import Any

from covmap.inputs.stations.carriers import labelled_band, tuned
from covmap.inputs.tables.headers import Vocabulary, vocabulary
from covmap.network.station import Station
from covmap.radio.bands import BANDS

Values = dict[str, Any]
_STANDARDS = {
    "4g|lte.*": ("lte",),
    "5g.*|nr.*": ("nr", "lte"),
    "[23]g|gsm|edge|umts|wcdma|h.*pa.*": (),
}
_NUMBER = re.compile(r"\d{1,20}(\.0*|\.\d+e\+?1?\d)?", re.I | re.ASCII)
_WITHIN_BAND = 0.12  # as a share of the frequency
_LORA_CHANNELS_MHZ = 30.0  # a gateway hears all the channels of its region


def plain_name(name: str) -> str:
    """An id as it was before a program wrote 007 as 7, 7.0 or 7.0E0."""
    if not _NUMBER.fullmatch(name):
        return name
    number = Decimal(name)
    return str(int(number)) if number == int(number) else name


def own_column(station: Station, field: str) -> str:
    """What a column such as `eNodeB ID` or `Operator`, which stations only carry along, says."""
    names = vocabulary((field,)).meanings
    headers = (header for header in station.extra if Vocabulary.key(header) in names)
    return plain_name(station.extra.get(next(headers, ""), ""))


def is_other_technology(values: Values, station: Station) -> bool:
    """Whether a row is of another generation than a station. Cell numbers repeat between them."""
    name = values.get("technology", "").lower()
    fitting = next((s for shape, s in _STANDARDS.items() if re.fullmatch(shape, name)), None)
    if fitting is None or station.standard_key is None:
        return False
    return station.standard_key not in fitting if fitting else station.ofdm is not None


def _reach_mhz(station: Station) -> float:
    """How far from the station's frequency a channel is still its own."""
    is_exact = not station.given.keys().isdisjoint(("earfcn", "nr_arfcn"))
    preset_mhz = station.standard and station.standard.station["frequency_mhz"]
    is_nominal = station.frequency_mhz % 50 == 0 or station.frequency_mhz == preset_mhz
    if is_nominal and not is_exact:  # such as 1800, for any carrier of that band
        return _WITHIN_BAND * station.frequency_mhz
    return _LORA_CHANNELS_MHZ if station.is_lora else station.bandwidth_mhz / 2


def on_carrier(values: Values, station: Station) -> bool | None:
    """Whether a row's channel is the station's; None if the row does not tell."""
    heard_mhz = {standard: tuned(values, standard).frequency_mhz for standard in BANDS}
    if station.ofdm and any(heard_mhz.values()):
        mhz = heard_mhz[station.standard_key or ""]  # a number of the other standard does not fit
        return mhz is not None and abs(mhz - station.frequency_mhz) <= _reach_mhz(station)
    # Without a standard, only a PCI shows that the number is no channel of GSM.
    if station.standard is None and station.pci is not None and any(heard_mhz.values()):
        apart_mhz = min(abs(mhz - station.frequency_mhz) for mhz in heard_mhz.values() if mhz)
        return apart_mhz <= _reach_mhz(station)
    if "carrier_mhz" in values:
        apart_mhz = abs(values["carrier_mhz"] - station.frequency_mhz)
        return apart_mhz <= _reach_mhz(station) or (
            not station.ofdm and apart_mhz < _LORA_CHANNELS_MHZ
        )
    return None


def _is_other_band(values: Values, station: Station) -> bool:
    band = labelled_band(station.standard_key or "", plain_name(values.get("band", "")))
    if band is None or band.holds(station.frequency_mhz):
        return False
    return abs((band.low_mhz + band.high_mhz) / 2 - station.frequency_mhz) > _reach_mhz(station)


def _is_other_operator(values: Values, station: Station) -> bool:
    for field in ("operator", "mcc", "mnc"):
        heard = plain_name(values.get(field, "")).casefold()
        own = own_column(station, field).casefold() if heard else ""
        if own and heard.isdecimal() == own.isdecimal():
            is_same = heard == own if own.isdecimal() else heard in own or own in heard
            if not is_same:
                return True
    return False


def disagreement(values: Values, station: Station) -> str | None:
    """Why a row is no reading of a station, to follow a count of rows."""
    if is_other_technology(values, station):
        return "of another technology"
    is_on_carrier = on_carrier(values, station)
    if is_on_carrier is False or (is_on_carrier is None and _is_other_band(values, station)):
        return "on another channel"
    if _is_other_operator(values, station):
        return "of another operator"
    if station.pci is not None and values.get("pci", -1) >= 0 and values["pci"] != station.pci:
        return "with another PCI"
    return None
