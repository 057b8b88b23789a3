"""The patterns that one file lists, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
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
    band_mhz: tuple[float, ...] = ()  # its edges, and any frequencies between
    measured_mhz: float | None = None
    tilt_deg: float | None = None

    @cached_property
    def antenna(self) -> Antenna:
        pattern = self.read()
        band = self.band_mhz
        middle_mhz = (min(band) + max(band)) / 2 if band else None
        is_narrow = bool(band) and max(band) < 1.25 * min(band)  # a wide band has no one frequency
        frequency_mhz = self.measured_mhz or (middle_mhz if is_narrow else None)
        name = f"{self.path.name}: {pattern.name}"
        return Antenna(replace(pattern, name=name, frequency_mhz=frequency_mhz))

    def off_band_mhz(self, frequency_mhz: float) -> float:
        band = self.band_mhz or (self.measured_mhz or frequency_mhz,)
        return max(min(band) - frequency_mhz, frequency_mhz - max(band), 0)

    def off_tilt_deg(self, tilt_deg: float) -> float:
        """A negative tilt may mean up or down, so there the cut decides."""
        if self.tilt_deg is None or self.tilt_deg < 0:
            return abs(self.antenna.pattern.peak_down_deg - tilt_deg)
        return abs(self.tilt_deg - tilt_deg)


def _nearest(listings: list[Listing], distance: Callable[[Listing], float]) -> list[Listing]:
    least = min(map(distance, listings))
    return [listing for listing in listings if distance(listing) <= least + 1e-6]


def _is_one_antenna(listings: list[Listing]) -> bool:
    return bool(listings[0].model) and len({listing.model for listing in listings}) == 1


def _narrowed(
    listings: list[Listing], frequency_mhz: float | None, tilt_deg: float | None
) -> list[Listing]:
    """Nearness decides within one antenna. Among several, only an exact fit does."""
    if frequency_mhz:
        nearest = _nearest(listings, lambda listing: listing.off_band_mhz(frequency_mhz))
        off_mhz = nearest[0].off_band_mhz(frequency_mhz)
        listings = [
            n for n in listings if n.off_band_mhz(frequency_mhz) <= _SAME_BAND_SHARE * frequency_mhz
        ]
        if listings and (off_mhz == 0 or _is_one_antenna(listings)):
            listings = nearest
    if tilt_deg is not None and len(listings) > 1:
        nearest = _nearest(listings, lambda listing: listing.off_tilt_deg(tilt_deg))
        if nearest[0].off_tilt_deg(tilt_deg) < 0.5 or _is_one_antenna(listings):
            listings = (
                [n for n in nearest if n.tilt_deg == nearest[0].tilt_deg]
                if _is_one_antenna(nearest)
                else nearest
            )
    if (
        frequency_mhz
        and listings
        and _is_one_antenna(listings)
        and len({n.tilt_deg for n in listings}) == 1
    ):
        listings = _nearest(
            listings, lambda n: abs((n.measured_mhz or frequency_mhz) - frequency_mhz)
        )
        listings = [n for n in listings if n.measured_mhz == listings[0].measured_mhz]
    return listings


def choose(
    listings: list[Listing], name: str | None, frequency_mhz: float | None, tilt_deg: float | None
) -> Antenna:
    path = listings[0].path
    names = list(dict.fromkeys(listing.name for listing in listings))
    if name is not None:
        listings = [n for n in listings if n.name == name] or [
            n
            for n in listings
            if name.strip().casefold() in (n.name.casefold(), n.model.casefold())
        ]
        if not listings:
            raise InputError(
                f"{path}: pattern_name {name!r} is not in it; {suggestion(name, names)}"
            )
    fitting = _narrowed(listings, frequency_mhz, tilt_deg) if len(listings) > 1 else listings
    if len(fitting) == 1:
        return fitting[0].antenna
    shown = some([listing.name for listing in fitting or listings], _NAMES_SHOWN)
    fault = (
        f"{len(fitting)} patterns fit" if fitting else f"no pattern is for {frequency_mhz:g} MHz"
    )
    by_tilt = tilt_deg is None and len({listing.tilt_deg for listing in fitting}) > 1
    cure = "give electrical_tilt_deg, or " * by_tilt + "set `pattern_name`"
    raise InputError(f"{path}: {fault}; {cure} to one of {shown}")
