"""The one link arithmetic: from a level to margins, RSRP and SINR.

Maps, exact paths and the planners differ only in where the level comes from, and in whose it is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from covmap.core.memo import lazy
from covmap.core.numbers import from_db, lg
from covmap.network.network import Criteria
from covmap.network.station import Station
from covmap.radio.budget import with_walls_db
from covmap.radio.link_kernels import covers


class Places(Protocol):
    """What a margin depends on, at each of some places."""

    @property
    def outdoor_spread_db(self) -> Any: ...

    @property
    def distance_km(self) -> Any: ...

    @property
    def indoor(self) -> np.ndarray | None: ...


class Reception(ABC):
    """What a mobile gets at some places, each from one station. Values are computed when asked for."""

    def __init__(self, signal_dbm: Any, places: Places, criteria: Criteria) -> None:
        self.signal_dbm = signal_dbm
        self.places = places
        self.criteria = criteria

    @abstractmethod
    def of_station(self, name: str, value_of: Callable[[Station], Any]) -> Any:
        """A property of each place's station, which may be remembered by name. None becomes NaN."""

    @lazy
    def spread_db(self) -> Any:
        """Deviation of the level over locations, that of getting inside included."""
        return with_walls_db(
            self.places.outdoor_spread_db,
            self.of_station("penetration spread", lambda s: s.budget.mobile.penetration_spread_db),
            self.of_station("entry spread", lambda s: s.budget.mobile.entry_spread_db),
            self.places.indoor,
        )

    @lazy
    def fade_margin_db(self) -> Any:
        varies = self.criteria.time_reliability != 0.5
        return self.criteria.fade_margin_db(
            self.spread_db, self.places.distance_km if varies else None
        )

    @lazy
    def sensitivity_dbm(self) -> Any:
        return self.of_station("sensitivity", lambda station: station.budget.mobile.sensitivity_dbm)

    @lazy
    def threshold_dbm(self) -> Any:
        """The median level that covers."""
        return self.sensitivity_dbm + self.fade_margin_db

    @property
    def reaches_threshold(self) -> Any:
        return covers(self.signal_dbm, self.fade_margin_db, self.sensitivity_dbm)

    @lazy
    def margin_db(self) -> Any:
        """What the downlink has to spare after the fade margin."""
        return self.signal_dbm - self.threshold_dbm

    @lazy
    def level_error_db(self) -> Any:
        return self.of_station("level error", lambda station: station.propagation.level_error_db)

    @lazy
    def uplink_margin_db(self) -> Any:
        return self.margin_db + self.of_station("uplink", lambda s: s.budget.uplink_lead_db)

    @property
    def rsrp_dbm(self) -> Any:
        return self.signal_dbm + self.of_station("subcarrier", lambda s: s.rsrp_offset_db)

    @property
    def noise_mw(self) -> Any:
        return self.of_station("noise", lambda station: from_db(station.noise_dbm))

    def over_db(self, unwanted_mw: Any) -> Any:
        """The signal over a sum of interference and noise."""
        return self.signal_dbm - 10 * lg(unwanted_mw)


class StationReception(Reception):
    """From one and the same station everywhere."""

    def __init__(
        self, station: Station, signal_dbm: Any, places: Places, criteria: Criteria
    ) -> None:
        super().__init__(signal_dbm, places, criteria)
        self.station = station

    def of_station(self, name: str, value_of: Callable[[Station], Any]) -> float:
        value = value_of(self.station)
        return math.nan if value is None else float(value)
