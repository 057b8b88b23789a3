"""From the masts that reach one tile to its best server, runner-up and interference."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10, from_db
from covmap.network import code_kernels as kernels
from covmap.network.merge_kernels import Merged, add_interference, compete, keep_paths
from covmap.network.path_codes import decoded
from covmap.network.station import Station
from covmap.radio.antenna import Directions
from covmap.radio.fading import fade_margin_db
from covmap.radio.spectrum import coupling

NO_SERVER = -1
_KEPT_LEVELS_BYTES = 96 * 2**20  # beyond this, levels are computed twice instead of kept


@dataclass(frozen=True)
class Criteria:
    reliability: float = 0.9
    time_reliability: float = 0.5
    handover_margin_db: float = 3.0
    adjacent_channel_rejection_db: float = 18.0
    min_sinr_db: float = 9.0

    def fade_margin_db(self, spread_db: Any, distance_km: Any) -> Any:
        return fade_margin_db(spread_db, distance_km, self.reliability, self.time_reliability)


@dataclass(frozen=True)
class MastLosses:
    """One mast's path results and the stations that share them."""

    open_codes: Callable[[], np.ndarray]
    box: Box  # on the map
    stations: tuple[int, ...]


class Network:
    """The stations, with their numbers as arrays. The last entry, NO_SERVER, is NaN."""

    def __init__(self, stations: Sequence[Station], criteria: Criteria) -> None:
        self.stations, self.criteria = stations, criteria
        self._columns: dict[str, np.ndarray] = {}

    def column(self, name: str, value_of: Callable[[Station], float | None]) -> np.ndarray:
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


class MastWindow:
    """The part of a mast's results that lies in a tile."""

    def __init__(
        self, mast: MastLosses, tile: Box, network: Network, indoor: np.ndarray | None
    ) -> None:
        """`indoor` marks the tile's pixels that lie in buildings."""
        self.mast, self.network, self.codes = mast, network, mast.open_codes()
        part = mast.box.overlap(tile)
        self.in_mast = part.moved(-mast.box.top, -mast.box.left)
        self.in_tile = part.moved(-tile.top, -tile.left)
        self._indoor = None if indoor is None else indoor[self.in_tile.slices]
        self._mobile = network.stations[mast.stations[0]].budget.mobile  # one frequency, one wall

    def quantity(self, quantity: int) -> np.ndarray:
        return decoded(self.codes, quantity, self.in_mast)

    @lazy
    def fade_margin_db(self) -> np.ndarray:
        criteria = self.network.criteria
        varies = criteria.time_reliability != 0.5
        distance_km = np.exp(self.quantity(kernels.LG_DISTANCE) * LN_10) if varies else None
        return criteria.fade_margin_db(
            self._mobile.spread_db(self.quantity(kernels.SPREAD), self._indoor), distance_km
        )

    def levels(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each station's number and level in dBm; −inf where it has no path."""
        loss_db, directions = self.quantity(kernels.LOSS), None
        if self._indoor is not None:
            loss_db += self._indoor * np.float32(self._mobile.indoor_loss_db)
        for number in self.mast.stations:
            station = self.network.stations[number]
            level_dbm = station.budget.lossless_signal_dbm - station.offset_db - loss_db
            if station.antenna is not None:
                if directions is None:
                    directions = Directions.towards(
                        self.quantity(kernels.AZIMUTH), self.quantity(kernels.ELEVATION)
                    )
                level_dbm -= station.antenna_loss_db(directions).reshape(level_dbm.shape)
            yield number, level_dbm


def merge(
    network: Network,
    masts: Sequence[MastLosses],
    tile: Box,
    quantities: int,
    indoor: np.ndarray | None,
) -> Merged:
    """Two passes: interference depends on the channel of the winner, known only after the first."""
    shape = tile.shape
    merged = Merged(
        signal_dbm=np.full(shape, -np.inf, np.float32),
        second_dbm=np.full(shape, -np.inf, np.float32),
        server=np.full(shape, NO_SERVER, np.int32),
        server_count=np.zeros(shape, np.int32),
        codes=np.zeros((*shape, quantities), np.uint16),
        seen=np.zeros(shape, np.uint8),
        interference_mw=np.zeros(shape, np.float32),
    )
    serves = np.zeros(len(network.stations) + 1, np.bool_)
    kept: list[list[tuple[int, np.ndarray]] | None] = []
    room_bytes = _KEPT_LEVELS_BYTES
    for mast in masts:
        window = MastWindow(mast, tile, network, indoor)
        room_bytes -= 4 * window.in_mast.pixels * len(mast.stations)
        levels: list[tuple[int, np.ndarray]] | None = [] if room_bytes >= 0 else None
        for number, level_dbm in window.levels():
            sensitivity_dbm = float(network.stations[number].budget.mobile.sensitivity_dbm)
            compete(
                level_dbm, number, window.fade_margin_db, sensitivity_dbm, window.in_tile, merged
            )
            if levels is not None:
                levels.append((number, level_dbm))
        kept.append(levels)
        serves[list(mast.stations)] = True
        keep_paths(window.codes, window.in_mast, window.in_tile, serves, merged)
        serves[list(mast.stations)] = False

    if sum(len(mast.stations) for mast in masts) > 1:
        _add_interference(network, masts, kept, tile, merged, indoor)
    return merged


def _add_interference(
    network: Network,
    masts: Sequence[MastLosses],
    kept: list[Any],
    tile: Box,
    merged: Merged,
    indoor: np.ndarray | None,
) -> None:
    carriers, carrier_of = network.carriers
    served_carrier = carrier_of[merged.server]
    rejection_db = network.criteria.adjacent_channel_rejection_db
    couplings: dict[int, np.ndarray] = {}
    for mast, levels in zip(masts, kept, strict=True):
        in_tile = mast.box.overlap(tile).moved(-tile.top, -tile.left)
        for number, level_dbm in levels or MastWindow(mast, tile, network, indoor).levels():
            if (carrier := carrier_of[number]) not in couplings:
                shares = coupling(network.stations[number].carrier, carriers, rejection_db)
                couplings[carrier] = shares.astype(np.float32)
            power_mw = from_db(level_dbm)
            add_interference(power_mw, number, couplings[carrier], in_tile, served_carrier, merged)
