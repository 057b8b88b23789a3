"""From the masts that reach one tile to a band's best server, runner-up and interference."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10
from covmap.network import code_kernels as kernels
from covmap.network.interference import Interference, Unwanted
from covmap.network.level_kernels import WindowPaths, beam_levels, unpack_paths
from covmap.network.merge_kernels import Merged, Reach, compete, keep_paths
from covmap.network.network import NO_SERVER, Network
from covmap.network.path_codes import INTERFERER_EXCESS, SCALES, decoded
from covmap.network.station import Station

_KEPT_LEVELS_BYTES = 96 * 2**20  # beyond this, levels are computed twice instead of kept
Interferer = tuple[int, np.ndarray, Reach]  # a station's number, its level, and where that is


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
    def paths(self) -> WindowPaths:
        shape, stations = self.in_mast.shape, self.network.stations
        has_antennas = any(stations[number].antenna for number in self.mast.stations)
        paths = WindowPaths(
            spans=np.empty((shape[0], 2), np.int64),
            loss_db=np.empty(shape, np.float32),
            spread_db=np.zeros(shape, np.float32),
            seen=np.zeros(shape, np.uint8),
            toward=np.empty((3 * has_antennas, *shape), np.float32),
        )
        unpack_paths(self.codes, self.in_mast, SCALES, paths)
        if self._indoor is not None:
            paths.loss_db[:] += self._indoor * np.float32(self._mobile.indoor_loss_db)
        return paths

    @property
    def reach(self) -> Reach:
        return Reach(self.in_tile, self.paths.spans)

    @lazy
    def fade_margin_db(self) -> np.ndarray:
        criteria = self.network.criteria
        varies = criteria.time_reliability != 0.5
        distance_km = np.exp(self.quantity(kernels.LG_DISTANCE) * LN_10) if varies else None
        return criteria.fade_margin_db(
            self._mobile.spread_db(self.paths.spread_db, self._indoor), distance_km
        )

    def peak_dbm(self, station: Station) -> np.ndarray:
        """The level if the antenna's main beam were on every pixel."""
        return station.budget.lossless_signal_dbm - station.offset_db - self.paths.loss_db

    def levels(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each station's number and level in dBm; −inf where it has no path."""
        scratch = np.empty((2, self.in_mast.shape[1]), np.float32)
        for number in self.mast.stations:
            station = self.network.stations[number]
            if station.antenna is None:
                yield number, self.peak_dbm(station)
                continue
            beam = station.antenna.beam(station.propagation.tuning.antenna_weights)
            lossless_dbm = float(station.budget.lossless_signal_dbm - station.offset_db)
            beam_levels(
                beam,
                lossless_dbm,
                self.paths,
                scratch,
                level_dbm := np.empty(self.in_mast.shape, np.float32),
            )
            yield number, level_dbm

    def as_interferers(self, levels: Iterable[tuple[int, np.ndarray]]) -> list[Interferer]:
        """Their losses may be those of another share of the time."""
        if not self.network.stations[self.mast.stations[0]].propagation.has_interferer_loss:
            return [(number, level_dbm, self.reach) for number, level_dbm in levels]
        excess_db = self.quantity(INTERFERER_EXCESS)
        return [(number, level_dbm - excess_db, self.reach) for number, level_dbm in levels]


def _keep_servers_paths(
    network: Network, masts: Sequence[MastLosses], tile: Box, merged: Merged
) -> None:
    mast_of = np.full(len(network.stations) + 1, len(masts), np.int32)
    for index, mast in enumerate(masts):
        mast_of[list(mast.stations)] = index
    serving = mast_of[merged.server]
    for index in np.flatnonzero(np.bincount(serving.ravel())[: len(masts)]).tolist():
        window = MastWindow(masts[index], tile, network, None)
        keep_paths(window.codes, window.in_mast, window.in_tile, index, serving, merged.codes)


def unserved(shape: tuple[int, int], quantities: int) -> Merged:
    return Merged(
        signal_dbm=np.full(shape, -np.inf, np.float32),
        second_dbm=np.full(shape, -np.inf, np.float32),
        server=np.full(shape, NO_SERVER, np.int32),
        second_server=np.full(shape, NO_SERVER, np.int32),
        server_count=np.zeros(shape, np.int32),
        codes=np.zeros((*shape, quantities), np.uint16),
        seen=np.zeros(shape, np.uint8),
    )


def merge(
    network: Network,
    band: str,
    masts: Sequence[MastLosses],
    tile: Box,
    quantities: int,
    indoor: np.ndarray | None,
) -> tuple[Merged, Unwanted] | None:
    """None if no station of the band reaches the tile.

    Two passes: interference depends on the channel of the winner, known only after the first.
    """
    stations, interferes = network.stations, network.interferers(band)
    own = [mast.only(lambda n: stations[n].band == band) for mast in masts]
    if not (own := [mast for mast in own if mast.stations]):
        return None
    merged = unserved(tile.shape, quantities)
    kept: list[list[Interferer] | None] = []
    room_bytes = _KEPT_LEVELS_BYTES
    for mast in own:
        window = MastWindow(mast, tile, network, indoor)
        room_bytes -= 4 * window.in_mast.pixels * len(mast.stations)
        levels = list(window.levels())
        for number, level_dbm in levels:
            sensitivity_dbm = float(stations[number].budget.mobile.sensitivity_dbm)
            compete(level_dbm, number, window.fade_margin_db, sensitivity_dbm, window.reach, merged)
        merged.seen[window.in_tile.slices] |= window.paths.seen
        kept.append(window.as_interferers(levels) if room_bytes >= 0 else None)
    _keep_servers_paths(network, own, tile, merged)

    interference = Interference(network, merged.server)
    foreign = [mast.only(lambda n: stations[n].band != band and interferes[n]) for mast in masts]
    sources = [*zip(own, kept, strict=True), *((mast, None) for mast in foreign if mast.stations)]
    if sum(len(mast.stations) for mast, _ in sources) > 1:
        for mast, interferers in sources:
            if interferers is None:
                window = MastWindow(mast, tile, network, indoor)
                interferers = window.as_interferers(window.levels())
            for interferer in interferers:
                interference.add(*interferer)
    return merged, interference.sums
