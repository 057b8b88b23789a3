"""The patterns that one file lists, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from covmap.core.errors import InputError, some, suggestion
from covmap.radio.antenna import Antenna, Pattern

_SAME_BAND_SHARE = 0.15  # of the frequency
_NAMES_SHOWN = 40


@dataclass
class Listing:
    """One pattern of a file. Its cuts are read only if it is chosen."""

    name: str
    path: Path
    read: Callable[[], Pattern]
    model: str = ""  # the physical antenna, if the file says which patterns share one
    lowest_mhz: float | None = None
    highest_mhz: float | None = None
    measured_mhz: float | None = None
    tilt_deg: float | None = None

    @property
    def band_mhz(self) -> list[float]:
        return [edge for edge in (self.lowest_mhz, self.highest_mhz) if edge]

    @cached_property
    def antenna(self) -> Antenna:
        pattern = self.read()
        band = self.band_mhz
        frequency_mhz = self.measured_mhz
        # A wide band has no one frequency.
        if not frequency_mhz and band and max(band) < 1.25 * min(band):
            frequency_mhz = (min(band) + max(band)) / 2
        name = f"{self.path.name}: {pattern.name}"
        return Antenna(replace(pattern, name=name, frequency_mhz=frequency_mhz))

    def off_band_mhz(self, frequency_mhz: float) -> float:
        band = self.band_mhz or [self.measured_mhz or frequency_mhz]
        return max(min(band) - frequency_mhz, frequency_mhz - max(band), 0)

    def off_tilt_deg(self, tilt_deg: float) -> float:
        """How far its tilt is from another. A negative one may mean up or down, so the cut decides."""
        if self.tilt_deg is None or self.tilt_deg < 0:
            return abs(self.antenna.pattern.peak_down_deg - tilt_deg)
        return abs(self.tilt_deg - tilt_deg)


def _nearest(listings: list[Listing], distance: Callable[[Listing], float]) -> list[Listing]:
    least = min(map(distance, listings))
    return [listing for listing in listings if distance(listing) <= least + 1e-6]


def _is_one_antenna(listings: list[Listing]) -> bool:
    models = {listing.model for listing in listings}
    return len(models) == 1 and "" not in models


def _narrowed(
    listings: list[Listing], frequency_mhz: float | None, tilt_deg: float | None
) -> list[Listing]:
    """The listings that fit. Nearness decides within one antenna; among several, only an exact fit."""
    if frequency_mhz:
        off_band_mhz = partial(Listing.off_band_mhz, frequency_mhz=frequency_mhz)
        nearest = _nearest(listings, off_band_mhz)
        listings = [n for n in listings if off_band_mhz(n) <= _SAME_BAND_SHARE * frequency_mhz]
        if listings and (off_band_mhz(nearest[0]) == 0 or _is_one_antenna(listings)):
            listings = nearest
    if tilt_deg is not None and len(listings) > 1:
        nearest = _nearest(listings, lambda listing: listing.off_tilt_deg(tilt_deg))
        if nearest[0].off_tilt_deg(tilt_deg) < 0.5 or _is_one_antenna(listings):
            listings = nearest
            if _is_one_antenna(nearest):
                listings = [n for n in nearest if n.tilt_deg == nearest[0].tilt_deg]
    if frequency_mhz and _is_one_antenna(listings) and len({n.tilt_deg for n in listings}) == 1:
        nearest = _nearest(
            listings, lambda n: abs((n.measured_mhz or frequency_mhz) - frequency_mhz)
        )
        listings = [n for n in nearest if n.measured_mhz == nearest[0].measured_mhz]
    return listings


def choose(
    listings: list[Listing], name: str | None, frequency_mhz: float | None, tilt_deg: float | None
) -> Antenna:
    path = listings[0].path
    names = list(dict.fromkeys(listing.name for listing in listings))
    if name is not None:
        folded = name.strip().casefold()
        alike = [n for n in listings if folded in (n.name.casefold(), n.model.casefold())]
        listings = [n for n in listings if n.name == name] or alike
        if not listings:
            cure = suggestion(name, names)
            raise InputError(f"{path}: pattern_name {name!r} is not in it; {cure}")
    fitting = _narrowed(listings, frequency_mhz, tilt_deg) if len(listings) > 1 else listings
    if len(fitting) == 1:
        return fitting[0].antenna
    shown = some([listing.name for listing in fitting or listings], _NAMES_SHOWN)
    cure = f"set `pattern_name` to one of {shown}"
    if not fitting:
        raise InputError(f"{path}: no pattern is for {frequency_mhz:g} MHz; {cure}")
    if tilt_deg is None and len({listing.tilt_deg for listing in fitting}) > 1:
        cure = f"give electrical_tilt_deg, or {cure}"
    raise InputError(f"{path}: {len(fitting)} patterns fit; {cure}")
