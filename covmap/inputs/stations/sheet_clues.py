"""How the headers and values of operators' and regulators' sheets speak of a station's fields."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from covmap.core.errors import InputError
from covmap.inputs.files.text import resolve
from covmap.inputs.tables.cells import Fields
from covmap.inputs.tables.clues import Clue, Evidence
from covmap.inputs.tables.units import stated_unit
from covmap.inputs.tables.words import normalised, notions_of
from covmap.radio import bands
from covmap.radio.standards import standard_key

Test = Callable[[Evidence], bool]
SHEET_FIELDS: Fields = {"total_tilt_deg": "number", "active": "flag"}
"""Fields that only a table has. sheet_review.py turns them into a station's."""

FIRST_NR_ARFCN = 100_000  # no downlink EARFCN is as high, and no band's NR-ARFCN as low
LAST_GSM_ARFCN = 1023
_TILTS_DEG = (-20, 25)
_FILTER = "keep the rows that you mean with `filter:`"
# The middle of the downlink of the band that operators call so.
_NICKNAMES_MHZ = {
    "700": 773, "800": 806, "850": 881.5, "900": 942.5, "1800": 1842.5, "1900": 1960, "2100": 2140,
    "2300": 2350, "2600": 2655, "3500": 3600, "3600": 3600,
}  # fmt: skip
_ON_AIR = "1 on active on_air onair live in_service en_service unlocked enabled operational up"
_OFF_AIR = (
    "0 off inactive off_air offair planned proposed locked disabled dismantled decommissioned down"
)


class Shared(NamedTuple):
    """The fields that the config gives to all stations."""

    defaults: dict[str, Any]
    override: dict[str, Any]

    @property
    def fields(self) -> dict[str, Any]:
        return self.defaults | self.override

    @property
    def standard(self) -> str | None:
        return standard_key(self.fields.get("standard", ""))

    @property
    def has_frequency(self) -> bool:
        return not self.fields.keys().isdisjoint(("frequency_mhz", "earfcn", "nr_arfcn"))


def is_channel_number(number: float) -> bool:
    """Whether it is that of an LTE downlink, or of NR."""
    if number >= FIRST_NR_ARFCN:
        return number <= bands.LAST_NR_ARFCN and number.is_integer()
    channel = bands.lte_channel(int(number)) if number.is_integer() else None
    return channel is not None and channel[1].holds(channel[0])


def _never(_evidence: Evidence) -> bool:
    return False


def _nickname_mhz(text: str) -> float | None:
    numbers = re.findall(r"\d{3,}", text)
    return _NICKNAMES_MHZ.get(numbers[0]) if len(numbers) == 1 else None


def _on_air(text: str) -> float | None:
    word = normalised(text)
    return 1 if word in _ON_AIR.split() else 0 if word in _OFF_AIR.split() else None


def _is_dbm(evidence: Evidence) -> bool:
    """Powers in watts are round numbers, which 43 and 46 are not."""
    values = evidence.values
    is_typical = all(33 <= value <= 53 for value in values) and any(value % 5 for value in values)
    return bool(stated_unit(evidence.header)) or is_typical


def _has_unit(evidence: Evidence) -> bool:
    return bool(stated_unit(evidence.header))


def _is_whole(number: float) -> bool:
    return number.is_integer()


def _has_any(*fields: str) -> Test:
    return lambda evidence: any(name in evidence.given for name in fields)


def _height_clues() -> list[Clue]:
    height = partial(Clue, "height_m", usual=(0, 400))
    doubtful = partial(height, settles=_never, cure=None)
    return [
        height("antenna height", "above ground centre"),
        height("antenna above ground", "centre"),
        height("height above ground", "centre"),
        height("height", "centre"),
        doubtful("centre"),
        doubtful("height structure", "above ground"),
        doubtful("altitude"),
        Clue("height_asl_m", "altitude", "height above", (0, 9000), settles=_never, cure=None),
    ]


def _tilt_clues() -> list[Clue]:
    def has_both(evidence: Evidence) -> bool:
        return "downtilt_deg" in evidence.given and "electrical_tilt_deg" in evidence.given

    def mostly_down(evidence: Evidence) -> bool:
        tilted = [tilt_deg for tilt_deg in evidence.values if tilt_deg]
        return sum(tilt_deg > 0 for tilt_deg in tilted) > len(tilted) / 2

    tilt = partial(Clue, usual=_TILTS_DEG, scales=(1, 0.1))
    # An elevation is positive up by definition, but some registers fill in the downtilt.
    elevation = partial(
        Clue, "downtilt_deg", "elevation", "mechanical", _TILTS_DEG, applies=mostly_down, cure=None
    )
    return [
        tilt("electrical_tilt_deg", "electrical tilt", "remote total"),
        tilt("electrical_tilt_deg", "remote tilt"),
        tilt("downtilt_deg", "mechanical tilt"),
        tilt("total_tilt_deg", "total tilt"),
        tilt("total_tilt_deg", "tilt", applies=_has_any("downtilt_deg"), settles=has_both),
        tilt("downtilt_deg", "tilt"),
        tilt("electrical_tilt_deg", "tilt", settles=_never),
        elevation(
            scales=(-1,), settles=lambda evidence: notions_of(evidence.header) != {"elevation"}
        ),
        elevation(settles=_never),
    ]


def _antenna_clues(folder: Path) -> list[Clue]:
    def is_spread(evidence: Evidence) -> bool:
        return max(evidence.values) > 20  # and no code such as 1, 2, 3

    @cache
    def is_file(name: str) -> bool:
        with suppress(InputError, OSError):
            return bool(Path(name).suffix) and resolve(name, folder).is_file()
        return False

    horizontal = partial(Clue, "beamwidth_deg", usual=(0, 360))
    vertical = partial(Clue, "vertical_beamwidth_deg", usual=(1, 120))
    pattern = partial(
        Clue, "pattern", fits=is_file, cure="put the paths of pattern files in their place"
    )
    return [
        Clue("azimuth_deg", "azimuth", "direction beam", (-360, 360)),
        Clue("azimuth_deg", "direction", "beam", (-360, 360), applies=is_spread, cure=None),
        vertical("vertical beamwidth", "half power"),
        vertical("vertical beam", "width half power"),
        horizontal("beamwidth", "horizontal half power azimuth"),
        horizontal("beam width", "horizontal half power azimuth"),
        horizontal("half power", "horizontal"),
        Clue("gain_dbi", "gain", "", (-5, 40)),
        Clue("gain_dbd", "gain", "", (-5, 40), applies=_has_unit),
        pattern("pattern", "file name"),
        pattern("antenna", "file name model"),
    ]


def _budget_clues() -> list[Clue]:
    return [
        Clue("power_dbm", "power", "total", (-10, 70), units="dbw", settles=_is_dbm),
        Clue("power_w", "power", "total", (0.001, 1e6), settles=_has_unit),
        Clue("eirp_dbm", "eirp", "power total", (-10, 100), units="dbw w kw", settles=_has_unit),
        Clue("erp_w", "erp", "power total", (0.001, 1e7), settles=_has_unit),
        Clue("eirp_dbm", "erp", "power total", (-10, 100), units="dbw", settles=_has_unit),
        # An operator's "transmission losses" are all of them, so they replace the preset's.
        Clue("feeder_loss_db", "loss", "feeder total technology", (0, 20)),
    ]


def _carrier_clues(shared: Shared) -> list[Clue]:
    has_channel_numbers = _has_any("earfcn", "nr_arfcn")

    def is_cellular(evidence: Evidence) -> bool:
        has_columns = has_channel_numbers(evidence) or "pci" in evidence.given
        return shared.standard in bands.BANDS or (has_columns and shared.standard is None)

    def names_carriers(evidence: Evidence) -> bool:
        is_open = shared.standard is None and not shared.has_frequency
        return is_cellular(evidence) or (is_open and max(evidence.values) > LAST_GSM_ARFCN)

    def has_preset(evidence: Evidence) -> bool:
        """Without one so far, a standard would change the losses and the receiver unasked."""
        return shared.standard is not None or has_channel_numbers(evidence)

    def lacks_preset(evidence: Evidence) -> bool:
        return not has_preset(evidence)

    def is_ofdm(evidence: Evidence) -> bool:
        has_one_standard = "standard" not in evidence.given and shared.standard in bands.BANDS
        return has_one_standard or (has_channel_numbers(evidence) and is_cellular(evidence))

    def lacks_frequency(evidence: Evidence) -> bool:
        return not (has_channel_numbers(evidence) or "frequency_mhz" in evidence.given)

    def is_standard(text: str) -> bool:
        return standard_key(text) is not None

    pci = partial(Clue, "pci", usual=(0, 1007), fits=_is_whole)
    number = partial(Clue, "earfcn", fits=is_channel_number, settles=names_carriers)
    frequency = partial(Clue, "frequency_mhz", "frequency", "carrier centre emission")
    nickname = partial(
        Clue, "frequency_mhz", translate=_nickname_mhz, applies=lacks_frequency, cure=None
    )
    return [
        pci("pci", "number"),
        pci("physical id", "layer"),
        Clue("prach_root", "root", "sequence number", (0, 837), _is_whole),
        number("arfcn", "carrier centre number channel frequency"),
        number("channel", "carrier centre number frequency"),
        Clue(
            "channel",
            "channel",
            "number",
            (0, LAST_GSM_ARFCN),
            _is_whole,
            applies=lambda evidence: not is_cellular(evidence),
        ),
        frequency((30, 6000), units="ghz hz"),
        frequency((30, 90_000), units="khz", settles=_has_unit),
        number("frequency", "carrier centre number", applies=is_cellular, settles=_never),
        nickname("band", "frequency name"),
        nickname("technology"),
        Clue(
            "bandwidth_mhz", "bandwidth", "channel carrier technology", (0.005, 400), units="khz hz"
        ),
        Clue("bandwidth_mhz", "emission designator", "", (0.0001, 400)),
        Clue(
            "standard",
            "technology",
            "network model",
            fits=is_standard,
            settles=has_preset,
            cure=_FILTER,
        ),
        Clue("standard", "", fits=is_standard, applies=lacks_preset, settles=_never, cure=None),
        Clue(
            "rs_power_dbm",
            "reference power",
            "signal ssb",
            (-20, 40),
            scales=(1, 0.1),
            settles=is_ofdm,
        ),
    ]


def _planning_clues() -> list[Clue]:
    def has_some(evidence: Evidence) -> bool:
        return any(evidence.values)

    def has_both(evidence: Evidence) -> bool:
        return len(set(evidence.values)) > 1

    radius = partial(Clue, "radius_km", usual=(0.05, 200), units="m")
    return [
        Clue("site", "site name"),
        radius("calculation radius"),
        radius("radius", settles=_never),  # a cell's service radius would cut off its interference
        Clue("load", "load", "traffic", (0, 1), units="%"),
        Clue("active", "active", "status", applies=has_some, cure=_FILTER),
        Clue("active", "status", translate=_on_air, applies=has_both, cure=None),
    ]


def clues_for(folder: Path, shared: Shared) -> list[Clue]:
    """For a table in some folder, in order of preference."""
    return [
        *_height_clues(),
        *_tilt_clues(),
        *_antenna_clues(folder),
        *_budget_clues(),
        *_carrier_clues(shared),
        *_planning_clues(),
    ]
