"""A scenario's stations as a whole: their bands, their carriers and the criteria of service."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covmap.core.memo import lazy
from covmap.network.station import Station
from covmap.radio.fading import fade_margin_db
from covmap.radio.spectrum import Carrier, coupling

NO_SERVER = -1


@dataclass(frozen=True)
class Criteria:
    reliability: float = 0.9
    time_reliability: float = 0.5
    handover_margin_db: float = 3.0
    adjacent_channel_rejection_db: float = 18.0
    servers: str = "best"
    uplink: str | None = None  # None goes by a band's stations

    def fade_margin_db(self, spread_db: Any, distance_km: Any) -> Any:
        return fade_margin_db(spread_db, distance_km, self.reliability, self.time_reliability)


def bands_of(stations: Sequence[Station]) -> dict[str, list[int]]:
    """The numbers of each band's stations, from the lowest band up."""
    bands: dict[str, list[int]] = {}
    for number, station in enumerate(stations):
        bands.setdefault(station.band, []).append(number)
    lowest_mhz = {band: min(stations[n].frequency_mhz for n in bands[band]) for band in bands}
    return {band: bands[band] for band in sorted(bands, key=lambda band: (lowest_mhz[band], band))}


def sites_of(stations: Sequence[Station]) -> dict[Hashable, list[int]]:
    """The numbers of each site's stations, by their `site_key`."""
    sites: dict[Hashable, list[int]] = {}
    for number, station in enumerate(stations):
        sites.setdefault(station.site_key, []).append(number)
    return sites


def features_of(stations: Sequence[Station]) -> set[str]:
    """What some layers and figures need of the stations, as a layer's `only_with` names it."""
    has = {
        "uplink": any(s.budget.uplink_max_loss_db is not None for s in stations),
        "level error": any(s.propagation.level_error_db for s in stations),
        "ofdm": any(s.ofdm for s in stations),
        "nr": any(s.standard_key == "nr" for s in stations),
        "pci": any(s.standard_key == "lte" and s.pci is not None for s in stations),
    }
    return {name for name in has if has[name]}


class Network:
    """The stations, with their numbers as arrays. The last entry, NO_SERVER, is NaN."""

    def __init__(self, stations: Sequence[Station], criteria: Criteria) -> None:
        self.stations = stations
        self.criteria = criteria
        self.bands = bands_of(stations)
        self._columns: dict[str, np.ndarray] = {}
        self._couplings: dict[int, np.ndarray] = {}
        self._interferers: dict[str, np.ndarray] = {}

    def column(self, name: str, value_of: Callable[[Station], Any]) -> np.ndarray:
        """`value_of` gives a number, or None for NaN."""
        if name not in self._columns:
            self._columns[name] = np.array([*map(value_of, self.stations), None], np.float32)
        return self._columns[name]

    @lazy
    def carriers(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct carriers, and the number of each station's."""
        rows = np.nan_to_num([station.carrier for station in self.stations], nan=-1)
        distinct, numbers = np.unique(rows, axis=0, return_inverse=True)
        distinct[distinct[:, 2] < 0, 2] = np.nan
        return distinct, np.append(numbers, 0).astype(np.int32)

    def coupling(self, carrier: int) -> np.ndarray:
        """The share of a carrier's power that gets into a receiver on each of the carriers."""
        if carrier not in self._couplings:
            distinct = self.carriers[0]
            rejection_db = self.criteria.adjacent_channel_rejection_db
            shares = coupling(Carrier(*distinct[carrier]), distinct, rejection_db)
            self._couplings[carrier] = shares.astype(np.float32)
        return self._couplings[carrier]

    def share_on_data(self, number: int, sending_share: float | None = None) -> np.ndarray:
        """The share of a station's power that meets another cell's data on each of the carriers."""
        station = self.stations[number]
        sending_share = station.sending_share if sending_share is None else sending_share
        share = sending_share * 10 ** (-station.isolation_db / 10)
        return self.coupling(self.carriers[1][number]) * np.float32(share)

    def interferers(self, band: str) -> np.ndarray:
        """Which stations, of whatever band, get into the receivers of this one."""
        if band not in self._interferers:
            distinct, carrier_of = self.carriers
            own = np.unique(carrier_of[self.bands[band]])
            reaches = np.array([self.coupling(n)[own].any() for n in range(len(distinct))])
            self._interferers[band] = reaches[carrier_of] & self.sends
        return self._interferers[band]

    @lazy
    def sends(self) -> np.ndarray:
        return self.column("sends", lambda station: not station.receive_only) == 1

    @lazy
    def voting_bands(self) -> frozenset[str]:
        """Those whose uplink any station may receive."""
        if self.criteria.uplink is not None:
            return frozenset(self.bands if self.criteria.uplink == "best" else ())
        return frozenset(s.band for s in self.stations if s.is_lora or s.receive_only)

    @lazy
    def features(self) -> set[str]:
        return features_of(self.stations)

    @lazy
    def band_features(self) -> dict[str, set[str]]:
        return {
            band: features_of([self.stations[n] for n in self.bands[band]]) for band in self.bands
        }

    @lazy
    def has_beams(self) -> bool:
        return any(s.isolation_db or s.budget.broadcast_loss_db for s in self.stations)

    @lazy
    def is_fully_loaded(self) -> bool:
        return all(station.load == 1 for station in self.stations)

    @lazy
    def site_spacings_km(self) -> np.ndarray:
        """For each station, the mean distance to the three nearest other sites of its band."""
        spacings_km = np.full(len(self.stations) + 1, np.nan, np.float32)
        for numbers in self.bands.values():
            lat, lon = np.radians([(self.stations[n].lat, self.stations[n].lon) for n in numbers]).T
            places = np.column_stack(
                [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
            )
            firsts = {self.stations[n].site_key: row for row, n in enumerate(numbers)}
            site_of = {key: site for site, key in enumerate(firsts)}
            sites_km = 6371 * places[list(firsts.values())]
            nearest = min(3, len(sites_km) - 1)
            if not nearest:
                continue
            apart_km = (np.linalg.norm(sites_km - site, axis=1) for site in sites_km)
            means_km = [np.partition(km, nearest)[: nearest + 1].sum() / nearest for km in apart_km]
            spacings_km[numbers] = [means_km[site_of[self.stations[n].site_key]] for n in numbers]
        return spacings_km
