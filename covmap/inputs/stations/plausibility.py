"""Warnings of stations that are valid, but probably not what was meant."""

from collections.abc import Iterator

from covmap.core.errors import Findings
from covmap.network.station import Station
from covmap.radio.standards import STANDARDS

_OTHER_BAND = 1.3  # as a ratio of frequencies
_LORA_MHZ = STANDARDS["lora"].station["frequency_mhz"]
_FREQUENCY_FIELDS = ("frequency_mhz", "earfcn", "nr_arfcn", "standard")


def _is_other_band(frequency_mhz: float, usual_mhz: list[float]) -> bool:
    return not min(usual_mhz) / _OTHER_BAND <= frequency_mhz <= max(usual_mhz) * _OTHER_BAND


def _oddities_of(station: Station, calibrated_mhz: list[float]) -> Iterator[str]:
    frequency_mhz = station.frequency_mhz
    pattern = station.antenna and station.antenna.pattern
    if calibrated_mhz and _is_other_band(frequency_mhz, calibrated_mhz):
        yield f"the calibration was measured in another band ({calibrated_mhz[0]:g} MHz)"
    if pattern and pattern.frequency_mhz and _is_other_band(frequency_mhz, [pattern.frequency_mhz]):
        yield f"the pattern {pattern.name} is for another band ({pattern.frequency_mhz:g} MHz)"
    preset = station.standard if "standard" in station.given else None
    is_inherited = station.given.keys().isdisjoint(_FREQUENCY_FIELDS[:3])
    if preset and is_inherited and _is_other_band(frequency_mhz, [preset.station["frequency_mhz"]]):
        yield (
            f"the config's {frequency_mhz:g} MHz applies, not the band of the station's standard; "
            "give it a frequency_mhz of its own"
        )
    is_european_lora = station.standard_key == "lora" and frequency_mhz == _LORA_MHZ
    if is_european_lora and (not -30 < station.lon < 110 and is_inherited):
        yield (
            f"`lora` means Europe's {_LORA_MHZ:g} MHz, and this site is not there; give frequency_mhz, "
            "or a preset such as meshtastic_us or meshtastic_anz"
        )
    if station.receive_only and station.budget.uplink_max_loss_db is None:
        yield "receive_only, but with no uplink; give base_sensitivity_dbm and receiver.power_dbm"
    if station.standard_key == "lte" and (station.pci or 0) > 503:
        yield "pci is above 503, the last that LTE has"
    if station.bandwidth_mhz > 0.15 * frequency_mhz:
        yield f"bandwidth_mhz {station.bandwidth_mhz:g} is very wide; if that is kHz, divide by 1,000"


def warn_of_implausible(
    stations: list[Station], calibrated_mhz: list[float], findings: Findings
) -> None:
    sectored = {
        (s.site_key, s.frequency_mhz) for s in stations if s.site and s.azimuth_deg is not None
    }
    for station in stations:
        for oddity in _oddities_of(station, calibrated_mhz):
            findings.warn_about(station.id, oddity)
        is_blank = station.azimuth_deg is None and "pattern" not in station.given
        if is_blank and (station.site_key, station.frequency_mhz) in sectored:
            findings.warn_about(
                station.id, "no azimuth_deg on a sectored site; taken as omnidirectional"
            )
    systems: dict[str, set[str | None]] = {}
    for station in stations:
        systems.setdefault(station.band, set()).add(station.standard_key)
    if mixed := [band for band, standards in systems.items() if len(standards) > 1]:
        findings.warn(
            f"the band {mixed[0]} holds different standards, and each pixel is judged by its "
            "strongest station alone; give each standard a `band` of its own"
        )
    if silent := systems.keys() - {s.band for s in stations if not s.receive_only}:
        findings.warn(
            f"the band {min(silent)} has only receive_only stations, so it covers nothing; give them "
            "the `band` of the transmitters that they work with"
        )
    labelled = [station for station in stations if "band" in station.given]
    if labelled and all(s.given.keys().isdisjoint(_FREQUENCY_FIELDS) for s in labelled):
        findings.warn(
            f"`band` is only a label, so {labelled[0].band} is taken to be at "
            f"{labelled[0].frequency_mhz:g} MHz; give frequency_mhz or earfcn, or translate the "
            "column under `columns:` with `values:`"
        )
