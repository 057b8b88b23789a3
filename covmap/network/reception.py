"""The one link arithmetic: from a level to margins, RSRP, SINR and the uplink.

Maps, exact paths and the planners differ only in where the level comes from, and in whose it is.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from covmap.core.memo import lazy
from covmap.core.numbers import from_db, lg
from covmap.network.network import Criteria, Network
from covmap.network.station import Station
from covmap.radio.budget import with_walls_db
from covmap.radio.fading import quantile
from covmap.radio.link_kernels import covers
from covmap.radio.ofdm import throughput_mbps
from covmap.radio.uplink import Uplink


class Places(Protocol):
    """What a margin depends on, at each of some places."""

    @property
    def outdoor_spread_db(self) -> Any: ...

    @property
    def distance_km(self) -> Any: ...

    @property
    def indoor(self) -> np.ndarray | None: ...


class _Nowhere(NamedTuple):
    outdoor_spread_db: float = math.nan
    distance_km: float = math.nan
    indoor: None = None


NOWHERE = _Nowhere()
"""For a level of which no margin is asked."""


class Reception(ABC):
    """What a mobile gets at some places, each from one station. Values are computed when asked for."""

    def __init__(self, signal_dbm: Any, places: Places, criteria: Criteria) -> None:
        self.signal_dbm = signal_dbm
        self.places = places
        self.criteria = criteria

    @abstractmethod
    def of_station(self, name: str, value_of: Callable[[Station], Any]) -> Any:
        """A property of each place's station, which may be remembered by name. None becomes NaN."""

    def _with_walls_db(self, outdoor_db: Any) -> Any:
        return with_walls_db(
            outdoor_db,
            self.of_station("penetration spread", lambda s: s.budget.mobile.penetration_spread_db),
            self.of_station("entry spread", lambda s: s.budget.mobile.entry_spread_db),
            self.places.indoor,
        )

    @lazy
    def spread_db(self) -> Any:
        """Deviation of the level over locations, that of getting inside included."""
        return self._with_walls_db(self.places.outdoor_spread_db)

    @property
    def walls_spread_db(self) -> Any:
        return self._with_walls_db(np.float32(0))

    @lazy
    def fade_margin_db(self) -> Any:
        varies = self.criteria.time_reliability != 0.5
        return self.criteria.fade_margin_db(
            self.spread_db, self.places.distance_km if varies else None
        )

    @lazy
    def sensitivity_dbm(self) -> Any:
        """On the scale of `signal_dbm`, so higher by any broadcast loss."""
        return self.of_station("sensitivity", lambda station: station.budget.least_signal_dbm)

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

    @property
    def median_margin_db(self) -> Any:
        """The same after only the part of the fade margin that is for time."""
        return self.margin_db + quantile(self.criteria.reliability) * self.spread_db

    @lazy
    def level_error_db(self) -> Any:
        return self.of_station("level error", lambda station: station.propagation.level_error_db)

    @lazy
    def uplink_margin_db(self) -> Any:
        return self.margin_db + self.of_station("uplink", lambda s: s.budget.uplink_lead_db)

    @lazy
    def uplink(self) -> Uplink:
        """NaN unless the station is LTE or NR."""
        loss_at_0_dbm = self.of_station("coupling", lambda s: s.budget.coupling_loss_db(0.0))
        return Uplink(
            coupling_loss_db=loss_at_0_dbm - self.signal_dbm,
            mobile_power_dbm=self.of_station("mobile power", lambda s: s.budget.mobile.power_dbm),
            subcarrier_khz=self.of_station("spacing", lambda s: s.ofdm and s.ofdm.subcarrier_khz),
            resource_blocks=self.of_station("blocks", lambda s: s.ofdm and s.ofdm.resource_blocks),
            time_share=self.of_station("uplink share", lambda s: s.ofdm and s.ofdm.uplink_share),
            noise_rise_db=self.of_station("noise rise", lambda s: s.budget.noise_rise_db or 0.0),
        )

    @lazy
    def uplink_sinr_db(self) -> Any:
        return self.uplink.sinr_db

    @lazy
    def uplink_throughput_mbps(self) -> Any:
        return self.uplink.throughput_mbps

    @property
    def rsrp_dbm(self) -> Any:
        return self.signal_dbm + self.of_station("subcarrier", lambda s: s.rsrp_offset_db)

    @property
    def noise_mw(self) -> Any:
        return self.of_station("noise", lambda station: from_db(station.noise_dbm))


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


class ServedReception(Reception):
    """From each place's own server, with the interference that meets its data there."""

    def __init__(
        self,
        network: Network,
        server: np.ndarray,
        signal_dbm: np.ndarray,
        interference_mw: np.ndarray,
        places: Places,
    ) -> None:
        super().__init__(signal_dbm, places, network.criteria)
        self.network = network
        self._server_numbers = server
        self._interference_mw = interference_mw

    @lazy
    def _server(self) -> np.ndarray:
        return self._server_numbers.astype(np.intp)

    def of_station(self, name: str, value_of: Callable[[Station], Any]) -> Any:
        column = self.network.column(name, value_of)
        # Still float32, so that a pixel's value does not depend on whether far stations differ.
        return column[0] if (column[:-1] == column[0]).all() else column[self._server]

    @lazy
    def sinr_db(self) -> np.ndarray:
        return self.signal_dbm - 10 * lg(self._interference_mw + self.noise_mw)

    @lazy
    def throughput_mbps(self) -> np.ndarray:
        ceiling = self.of_station("ceiling", lambda s: s.ofdm and s.ofdm.peak_bits_per_hz)
        layers = self.of_station("layers", lambda s: s.ofdm and s.ofdm.mimo_layers)
        width_mhz = self.of_station(
            "downlink", lambda s: s.ofdm and s.bandwidth_mhz * s.ofdm.tdd_share
        )
        return throughput_mbps(self.sinr_db, width_mhz, ceiling, layers) + 0 * ceiling
