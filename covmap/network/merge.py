"""From the masts that reach one tile to a band's best server, runner-up and interference."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10
from covmap.network import code_kernels as kernels
from covmap.network.interference import Interference
from covmap.network.merge_kernels import Merged, compete, keep_paths
from covmap.network.network import NO_SERVER, Network
from covmap.network.path_codes import INTERFERER_EXCESS, decoded
from covmap.network.station import Station
from covmap.radio.antenna import Directions

_KEPT_LEVELS_BYTES = 96 * 2**20  # beyond this, levels are computed twice instead of kept


@dataclass(frozen=True)
class MastLosses:
    """One mast's path results and the stations that share them."""

    open_codes: Callable[[], np.ndarray]
    box: Box  # on the map
    stations: tuple[int, ...]

    def only(self, keep: Callable[[int], Any]) -> "MastLosses":
        return replace(self, stations=tuple(filter(keep, self.stations)))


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

    @lazy
    def _loss_db(self) -> np.ndarray:
        loss_db = self.quantity(kernels.LOSS)
        if self._indoor is not None:
            loss_db += self._indoor * np.float32(self._mobile.indoor_loss_db)
        return loss_db

    def peak_dbm(self, station: Station) -> np.ndarray:
        """The level if the antenna's main beam were on every pixel."""
        return station.budget.lossless_signal_dbm - station.offset_db - self._loss_db

    def levels(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each station's number and level in dBm; −inf where it has no path."""
        directions = None
        for number in self.mast.stations:
            station = self.network.stations[number]
            level_dbm = self.peak_dbm(station)
            if station.antenna is not None:
                if directions is None:
                    directions = Directions.towards(
                        self.quantity(kernels.AZIMUTH), self.quantity(kernels.ELEVATION)
                    )
                level_dbm -= station.antenna_loss_db(directions).reshape(level_dbm.shape)
            yield number, level_dbm


def merge(
    network: Network,
    band: str,
    masts: Sequence[MastLosses],
    tile: Box,
    quantities: int,
    indoor: np.ndarray | None,
) -> tuple[Merged, Interference] | None:
    """None if no station of the band reaches the tile.

    Two passes: interference depends on the channel of the winner, known only after the first.
    """
    stations, interferes = network.stations, network.interferers(band)
    own = [mast.only(lambda n: stations[n].band == band) for mast in masts]
    if not (own := [mast for mast in own if mast.stations]):
        return None
    shape = tile.shape
    merged = Merged(
        signal_dbm=np.full(shape, -np.inf, np.float32),
        second_dbm=np.full(shape, -np.inf, np.float32),
        server=np.full(shape, NO_SERVER, np.int32),
        second_server=np.full(shape, NO_SERVER, np.int32),
        server_count=np.zeros(shape, np.int32),
        codes=np.zeros((*shape, quantities), np.uint16),
        seen=np.zeros(shape, np.uint8),
    )
    serves = np.zeros(len(stations) + 1, np.bool_)
    kept: list[list[tuple[int, np.ndarray]] | None] = []
    room_bytes = _KEPT_LEVELS_BYTES
    for mast in own:
        window = MastWindow(mast, tile, network, indoor)
        room_bytes -= 4 * window.in_mast.pixels * len(mast.stations)
        levels: list[tuple[int, np.ndarray]] | None = [] if room_bytes >= 0 else None
        for number, level_dbm in window.levels():
            sensitivity_dbm = float(stations[number].budget.mobile.sensitivity_dbm)
            compete(
                level_dbm, number, window.fade_margin_db, sensitivity_dbm, window.in_tile, merged
            )
            if levels is not None:
                levels.append((number, level_dbm))
        kept.append(levels)
        serves[list(mast.stations)] = True
        keep_paths(window.codes, window.in_mast, window.in_tile, serves, merged)
        serves[list(mast.stations)] = False

    interference = Interference(network, merged.server)
    foreign = [mast.only(lambda n: stations[n].band != band and interferes[n]) for mast in masts]
    sources = [*zip(own, kept, strict=True), *((mast, None) for mast in foreign if mast.stations)]
    if sum(len(mast.stations) for mast, _ in sources) > 1:
        for mast, levels in sources:
            in_tile = mast.box.overlap(tile).moved(-tile.top, -tile.left)
            has_own_loss = stations[mast.stations[0]].propagation.has_interferer_loss
            if has_own_loss or not levels:
                window = MastWindow(mast, tile, network, indoor)
            excess_db = window.quantity(INTERFERER_EXCESS) if has_own_loss else None
            for number, level_dbm in levels or window.levels():
                interference.add(
                    number, level_dbm if excess_db is None else level_dbm - excess_db, in_tile
                )
    return merged, interference
