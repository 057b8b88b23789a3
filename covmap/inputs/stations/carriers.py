"""A station's frequency, and all that follows from its standard and band."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from covmap.core.errors import Findings, InputError
from covmap.core.numbers import lg
from covmap.network.station import Station
from covmap.radio import bands
from covmap.radio.ofdm import Ofdm
from covmap.radio.standards import STANDARDS, spreading_penalty_db

Values = dict[str, Any]
CHANNEL_FIELDS = {"earfcn": "lte", "nr_arfcn": "nr"}
MOST_BANDS = 40
_BAND_GAP = 1.12  # between neighbouring frequencies, from which they are two bands
_WIDEST_AT_15_KHZ_MHZ = 50
_BAND_LABEL = re.compile(
    r"(?:lte|nr|4g|5g)?[ _-]*(?P<prefix>band|b|n)?[ _-]*(?P<number>\d{1,3})", re.I
)


class Tuned(NamedTuple):
    """What channel numbers say. All is None where a station has none that applies."""

    frequency_mhz: float | None = None
    band: bands.Band | None = None
    warning: str | None = None


def tuned(values: Values, standard: str | None) -> Tuned:
    """One column often holds both kinds of number, so the standard decides where there is one."""
    name = "nr_arfcn" if standard == "nr" and "nr_arfcn" in values else None
    name = name or next((name for name in CHANNEL_FIELDS if name in values), None)
    if name is None or standard not in (None, *bands.BANDS):
        return Tuned()
    number = int(values[name])
    stated_mhz = values.get("frequency_mhz")
    if (standard or CHANNEL_FIELDS[name]) == "nr":
        found = Tuned(bands.nr_frequency_mhz(number)) if number >= 80_000 else Tuned()
    else:
        found = Tuned(*bands.lte_channel(number) or ())
    if found.frequency_mhz is None:
        return Tuned(warning=f"{name} is no channel number of that standard, and is not used")
    if stated_mhz is not None and abs(stated_mhz - found.frequency_mhz) > 0.1:
        return Tuned(warning=f"{name} and frequency_mhz disagree, and frequency_mhz is used")
    if found.band and not found.band.holds(found.frequency_mhz):
        return found._replace(warning=f"{name} is an uplink channel; give the downlink's")
    return found


def labelled_band(standard: str, label: str) -> bands.Band | None:
    match = _BAND_LABEL.fullmatch(label.strip())
    return bands.numbered_band(standard, int(match["number"])) if match else None


def _band_by_label(standard: str, label: str, frequency_mhz: float) -> Tuned:
    """A label like n41 or Band 3 names a band. In N25 for 2500 MHz, the number is no band's."""
    match = _BAND_LABEL.fullmatch(label.strip())
    band = labelled_band(standard, label)
    if match is None or band is None:
        return Tuned()
    if band.holds(frequency_mhz):
        return Tuned(band=band)
    if not match["prefix"] or abs(100 * int(match["number"]) - frequency_mhz) < 200:
        return Tuned()
    return Tuned(
        warning=f"the frequency is not in the downlink of {band.name}, which `band` names; give its "
        "frequency_mhz or channel number"
    )


def operating_band(standard: str, values: Values) -> Tuned:
    """The band of a station that has no EARFCN: that of its label, or else of its frequency."""
    frequency_mhz = values.get("frequency_mhz", STANDARDS[standard].station["frequency_mhz"])
    labelled = _band_by_label(standard, values.get("band", ""), frequency_mhz)
    holding = bands.bands_at(standard, frequency_mhz)
    if labelled.band or not holding:
        return labelled
    width_mhz = values.get("bandwidth_mhz", 0)
    taken, *others = [b for b in holding if width_mhz <= b.high_mhz - b.low_mhz] or holding

    def carrier_in(band: bands.Band) -> Values:
        return band.usual(standard) | values | {"duplex_mhz": None}  # which changes no map

    unlike = [
        band for band in others if band.uplink_low_mhz and carrier_in(band) != carrier_in(taken)
    ]
    if labelled.warning or not unlike:
        return labelled._replace(band=taken)
    return Tuned(
        band=taken,
        warning=f"the frequency lies in both {taken.name} and {unlike[0].name}, and {taken.name} is "
        f"taken; write `band: {taken.name}` or `band: {unlike[0].name}` to settle it",
    )


def preset(standard: str, values: Values, band: bands.Band | None) -> Values:
    """A standard's usual fields, as the station's band, width and spreading factor change them."""
    usual: Values = dict(STANDARDS[standard].station)
    if band:
        usual |= band.usual(standard) | {"operating_band": band.name}
    if standard == "nr" and values.get("bandwidth_mhz", 0) > _WIDEST_AT_15_KHZ_MHZ:
        usual["subcarrier_khz"] = max(usual["subcarrier_khz"], 30)
    if standard not in bands.BANDS:  # whose uplink takes a narrow part of any width
        usual["base_sensitivity_dbm"] += sensitivity_change_db(standard, usual | values)
    return usual


def _spreading_change_db(standard: str, values: Values) -> float:
    if not STANDARDS[standard].is_lora:
        return 0.0
    usual_db = spreading_penalty_db(STANDARDS[standard].station["spreading_factor"])
    return spreading_penalty_db(values["spreading_factor"]) - usual_db


def sensitivity_change_db(standard: str, values: Values) -> float:
    """Against the preset's own bandwidth and spreading factor."""
    usual = STANDARDS[standard].station
    change_db = 10 * lg(values["bandwidth_mhz"] / usual["bandwidth_mhz"])
    return change_db + _spreading_change_db(standard, values)


def min_sinr_db(values: Values) -> float:
    standard = values.get("standard")
    if standard is None:
        return 9.0
    return STANDARDS[standard].min_sinr_db + _spreading_change_db(standard, values)


def ofdm_of(values: Values) -> Ofdm | None:
    standard = values.get("standard")
    if standard not in bands.BANDS:
        return None
    carrier = values["frequency_mhz"], values["bandwidth_mhz"], values["subcarrier_khz"]
    return Ofdm(
        subcarrier_khz=values["subcarrier_khz"],
        resource_blocks=bands.resource_blocks(standard, *carrier),
        peak_bits_per_hz=STANDARDS[standard].peak_bits_per_hz,
        mimo_layers=int(values.get("mimo_layers", 2)),
        antenna_ports=int(values.get("antenna_ports", 2)),
        tdd_share=values.get("tdd_share", 1.0),
        beam_columns=int(values.get("beam_columns", 1)),
    )


def with_bands(
    stations: list[Station], findings: Findings, in_band: Callable[[Station, str], Station]
) -> list[Station]:
    """Label the stations that have no band yet: those of a standard on neighbouring frequencies
    share one. More labels than any network has are something else, and are set aside.

    `in_band` gives a station with another label.
    """
    given = {station.band for station in stations if "band" in station.given}
    if len(given) > MOST_BANDS:
        findings.warn(
            f"`band` has {len(given):,} different labels, over the limit of {MOST_BANDS}, so they are "
            "set aside and the bands follow from the frequencies; give all cells of a band one label"
        )
        stations = [in_band(s, "") if "band" in s.given else s for s in stations]
    labels: dict[tuple[str, float], str] = {}
    last = "", 0.0
    for standard, mhz in sorted(
        {(s.standard_key or "", s.frequency_mhz) for s in stations if not s.band}
    ):
        is_same = standard == last[0] and mhz <= _BAND_GAP * last[1]
        usual_mhz = STANDARDS[standard].station["frequency_mhz"] if standard else 0
        is_usual = standard not in bands.BANDS and mhz / _BAND_GAP <= usual_mhz <= mhz * _BAND_GAP
        own = standard if is_usual else f"{standard}_{mhz:.0f}mhz".lstrip("_")
        labels[standard, mhz] = labels[last] if is_same else own
        last = (standard, mhz)
    stations = [
        s if s.band else in_band(s, labels[s.standard_key or "", s.frequency_mhz]) for s in stations
    ]
    if (count := len({station.band for station in stations})) > 250:
        raise InputError(f"the stations are in {count} bands; give them a few labels under `band`")
    return stations
