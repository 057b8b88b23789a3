"""LTE and NR bands: from channel numbers to frequencies, and what is usual in each band."""

from dataclasses import dataclass
from itertools import takewhile

from covmap.radio.band_tables import FIRST_RARE, LTE_BANDS, NR_BANDS, RESOURCE_BLOCKS

FR2_FROM_MHZ = 24_250.0
_TDD_SHARE = {"lte": 0.75, "nr": 0.74}  # LTE's configuration 2, and NR's DDDSU
_NR_RASTERS = ((2_016_667, 24_250.08, 0.06), (600_000, 3000.0, 0.015), (0, 0.0, 0.005))
LAST_NR_ARFCN = 3_279_165


@dataclass(frozen=True)
class Band:
    name: str
    low_mhz: float
    high_mhz: float
    uplink_low_mhz: float | None  # None for a supplementary downlink
    first_earfcn: int = 0
    first_uplink_earfcn: int | None = None

    @property
    def is_tdd(self) -> bool:
        return self.uplink_low_mhz == self.low_mhz

    def holds(self, frequency_mhz: float) -> bool:
        """In its downlink."""
        return self.low_mhz <= frequency_mhz <= self.high_mhz

    def usual(self, standard: str) -> dict[str, float]:
        """Station fields that follow from the band."""
        spacing_khz = 15.0
        width_mhz = 20.0 if self.is_tdd else 10.0
        layers = 2
        if standard == "nr" and self.low_mhz >= FR2_FROM_MHZ:
            spacing_khz, width_mhz = 120, 100
        elif standard == "nr" and self.is_tdd:
            spacing_khz = 30
            width_mhz = 100 if self.high_mhz - self.low_mhz > 150 else 40
            layers = 4
        elif standard == "nr" and self.low_mhz > 1000:
            width_mhz = 20
        widths = _widths(standard, self.low_mhz, spacing_khz)
        fitting = [w for w in widths if w <= min(width_mhz, self.high_mhz - self.low_mhz)]
        values = {"bandwidth_mhz": max(fitting, default=min(widths)), "subcarrier_khz": spacing_khz}
        values |= {"mimo_layers": layers, "tdd_share": _TDD_SHARE[standard] if self.is_tdd else 1}
        if self.uplink_low_mhz is not None:
            values["duplex_mhz"] = round(self.low_mhz - self.uplink_low_mhz, 3)
        return values


BANDS = {"lte": [Band(*row) for row in LTE_BANDS], "nr": [Band(*row) for row in NR_BANDS]}


def _widths(standard: str, frequency_mhz: float, spacing_khz: float) -> dict[float, int]:
    kind = "nr_fr2" if standard == "nr" and frequency_mhz >= FR2_FROM_MHZ else standard
    return RESOURCE_BLOCKS.get((kind, spacing_khz), {})


def bands_at(standard: str, frequency_mhz: float) -> list[Band]:
    """The widely used bands whose downlink holds a frequency, or else the first rare one."""
    listed = BANDS.get(standard, [])
    common = takewhile(lambda band: band.name != FIRST_RARE[standard], listed)
    holding = [band for band in listed if band.holds(frequency_mhz)]
    return [band for band in common if band in holding] or holding[:1]


def numbered_band(standard: str, number: int) -> Band | None:
    return next((band for band in BANDS.get(standard, ()) if band.name[1:] == str(number)), None)


def lte_channel(earfcn: int) -> tuple[float, Band] | None:
    """The frequency in MHz, and the band, of a downlink or uplink EARFCN.

    >>> lte_channel(6300)[0], lte_channel(6300)[1].name
    (806.0, 'b20')
    """
    found = []
    for band in BANDS["lte"]:
        ways = (band.first_earfcn, band.low_mhz), (band.first_uplink_earfcn, band.uplink_low_mhz)
        for first, low_mhz in ways:
            if first is None or low_mhz is None:
                continue
            if 0 <= earfcn - first < round(10 * (band.high_mhz - band.low_mhz)):
                found.append((first, round(low_mhz + 0.1 * (earfcn - first), 3), band))
    # An uplink that is narrower than its downlink ends where the next band's numbers begin.
    return max(found, key=lambda each: each[0])[1:] if found else None


def nr_frequency_mhz(nr_arfcn: int) -> float:
    """The frequency of a channel number on the global raster of TS 38.104.

    >>> nr_frequency_mhz(632628)
    3489.42
    """
    first, low_mhz, step_mhz = next(raster for raster in _NR_RASTERS if nr_arfcn >= raster[0])
    return round(low_mhz + step_mhz * (nr_arfcn - first), 4)


def resource_blocks(
    standard: str, frequency_mhz: float, bandwidth_mhz: float, spacing_khz: float
) -> int:
    """How many blocks of 12 subcarriers fit. A width that 3GPP does not list is filled to 90 %."""
    listed = _widths(standard, frequency_mhz, spacing_khz).get(bandwidth_mhz)
    return listed or max(int(900 * bandwidth_mhz / (12 * spacing_khz) + 1e-9), 1)
