"""From the masts that reach one tile to a band's best server, runner-up and interference."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10
from covmap.network import code_kernels as kernels
from covmap.network.interference import Interference, Unwanted
from covmap.network.level_kernels import (
    WindowPaths,
    beam_levels,
    decode_levels,
    encode_levels,
    unpack_paths,
)
from covmap.network.merge_kernels import Merged, Reach, compete, count_covering, keep_paths
from covmap.network.network import NO_SERVER, Network
from covmap.network.path_codes import INTERFERER_EXCESS, SCALES, SCATTERED_SHARE, decoded
from covmap.network.reception import StationReception
from covmap.network.station import Station
from covmap.radio.antenna import left_by_scattering
from covmap.radio.antenna_kernels import Beam
from covmap.radio.link_kernels import received_dbm

_KEPT_LEVELS_BYTES = 80 * 2**20  # beyond this, levels are computed twice instead of kept
_MOST_STATIONS_HEARD = 255  # of one mast at a time


@dataclass(frozen=True)
class MastLosses:
    """One mast's path results and the stations that share them."""

    open_codes: Callable[[], np.ndarray]
    box: Box  # on the map
    stations: tuple[int, ...]


class Heard(NamedTuple):
    """What a tile takes from one mast."""

    wanted: list[np.ndarray]  # the level codes of each of its stations
    unwanted: list[np.ndarray]  # the same as interferers, which may have their own share of time
    covering: np.ndarray  # how many of them would cover each pixel
    seen: np.ndarray
    reach: Reach

    @property
    def nbytes(self) -> int:
        copies = 1 if self.unwanted is self.wanted else 2
        return 2 * self.seen.size * (1 + copies * len(self.wanted))

    def within(self, part: Box) -> "Heard":
        """With nothing heard beyond a part of the tile."""
        in_tile, spans = self.reach
        part = part.moved(-in_tile.top, -in_tile.left)
        spans = spans.clip(max(part.left, 0), max(part.right, 0))
        spans[: max(part.top, 0)] = spans[max(part.bottom, 0) :] = 0
        return self._replace(reach=Reach(in_tile, spans))


def _encoded(level_dbm: np.ndarray) -> np.ndarray:
    codes = np.empty(level_dbm.shape, np.uint16)
    encode_levels(level_dbm.ravel(), codes.ravel())
    return codes


def _decoded(codes: np.ndarray) -> np.ndarray:
    level_dbm = np.empty(codes.shape, np.float32)
    decode_levels(codes.ravel(), level_dbm.ravel())
    return level_dbm


class MastWindow:
    """The part of a mast's results that lies in a tile."""

    def __init__(
        self, mast: MastLosses, tile: Box, network: Network, indoor: np.ndarray | None
    ) -> None:
        """`indoor` marks the tile's pixels that lie in buildings."""
        self.mast = mast
        self.network = network
        self.codes = mast.open_codes()
        part = mast.box.overlap(tile)
        self.in_mast = part.moved(-mast.box.top, -mast.box.left)
        self.in_tile = part.moved(-tile.top, -tile.left)
        self.indoor = None if indoor is None else indoor[self.in_tile.slices]
        self._mobile = network.stations[mast.stations[0]].budget.mobile  # one frequency, one wall

    def quantity(self, quantity: int) -> np.ndarray:
        return decoded(self.codes, quantity, self.in_mast)

    @lazy
    def paths(self) -> WindowPaths:
        shape = self.in_mast.shape
        stations = self.network.stations
        has_antennas = any(stations[number].antenna for number in self.mast.stations)
        paths = WindowPaths(
            spans=np.empty((shape[0], 2), np.int64),
            loss_db=np.empty(shape, np.float32),
            spread_db=np.zeros(shape, np.float32),
            seen=np.zeros(shape, np.uint8),
            toward=np.empty((3 * has_antennas, *shape), np.float32),
        )
        unpack_paths(self.codes, self.in_mast, SCALES, paths)
        if self.indoor is not None:
            paths.loss_db[:] += self.indoor * np.float32(self._mobile.indoor_loss_db)
        return paths

    @property
    def outdoor_spread_db(self) -> np.ndarray:
        return self.paths.spread_db

    @lazy
    def distance_km(self) -> np.ndarray:
        return np.exp(self.quantity(kernels.LG_DISTANCE) * LN_10)

    def reception(self, number: int) -> StationReception:
        """Of one of the mast's stations. Its level is −inf where it has no path."""
        station = self.network.stations[number]
        level_dbm = _decoded(self._level_codes(station))
        return StationReception(station, level_dbm, self, self.network.criteria)

    def at_peak(self, station: Station) -> StationReception:
        """The same if the antenna's main beam were on every pixel."""
        level_dbm = received_dbm(station.lossless_dbm, self.paths.loss_db, 0)
        return StationReception(station, level_dbm, self, self.network.criteria)

    @lazy
    def scattered_share(self) -> np.ndarray | None:
        """None unless the mast's model knows streets, and there are buildings."""
        has_streets = self.network.stations[self.mast.stations[0]].propagation.model.has_streets
        is_kept = self.codes.shape[2] > SCATTERED_SHARE
        return self.quantity(SCATTERED_SHARE) if has_streets and is_kept else None

    def _beam_codes(self, station: Station, beam: Beam) -> np.ndarray:
        codes = np.empty(self.in_mast.shape, np.uint16)
        scratch = np.empty((2, codes.shape[1]), np.float32)
        beam_levels(beam, float(station.lossless_dbm), self.paths, scratch, codes)
        return codes

    def _level_codes(self, station: Station) -> np.ndarray:
        antenna = station.antenna
        if antenna is None:
            return _encoded(self.at_peak(station).signal_dbm)
        weights = station.propagation.tuning.antenna_weights
        codes = self._beam_codes(station, antenna.beam(weights))
        if self.scattered_share is None:
            return codes
        peak_dbm = self.at_peak(station).signal_dbm
        with np.errstate(invalid="ignore"):  # NaN where there is no path, which is encoded as that
            loss_db = published_db = peak_dbm - _decoded(codes)
            if weights != (1, 1):
                published_db = peak_dbm - _decoded(self._beam_codes(station, antenna.beam()))
            return _encoded(
                peak_dbm - loss_db * left_by_scattering(published_db, self.scattered_share)
            )

    def heard(self) -> Heard:
        stations = [self.network.stations[number] for number in self.mast.stations]
        wanted = unwanted = [*map(self._level_codes, stations)]
        covering = np.zeros(self.in_mast.shape, np.uint8)
        fade_margin_db = self.at_peak(stations[0]).fade_margin_db  # one frequency, one wall
        for station, codes in zip(stations, wanted, strict=True):
            sensitivity_dbm = float(station.budget.mobile.sensitivity_dbm)
            count_covering(codes, fade_margin_db, sensitivity_dbm, covering)
        if stations[0].propagation.has_interferer_loss:
            unwanted = [
                _encoded(_decoded(codes) - self.quantity(INTERFERER_EXCESS)) for codes in wanted
            ]
        return Heard(
            wanted, unwanted, covering, self.paths.seen, Reach(self.in_tile, self.paths.spans)
        )


def _keep_servers_paths(
    network: Network, masts: Sequence[MastLosses], tile: Box, merged: Merged
) -> None:
    if len(masts) == 1:  # what lies in a pixel without a server means nothing
        window = MastWindow(masts[0], tile, network, None)
        merged.codes[window.in_tile.slices] = window.codes[window.in_mast.slices]
        return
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


def _chosen(masts: Sequence[MastLosses], keep: Callable[[int], Any]) -> list[MastLosses]:
    chosen = []
    for mast in masts:
        numbers = tuple(filter(keep, mast.stations))
        for start in range(0, len(numbers), _MOST_STATIONS_HEARD):
            chosen.append(replace(mast, stations=numbers[start : start + _MOST_STATIONS_HEARD]))
    return chosen


def merge(
    network: Network,
    band: str,
    masts: Sequence[MastLosses],
    tile: Box,
    quantities: int,
    hear: Callable[[MastLosses], Heard],
) -> tuple[Merged, Unwanted] | None:
    """None if no station of the band reaches the tile.

    Two passes: interference depends on the channel of the winner, known only after the first.
    """
    stations = network.stations
    interferes = network.interferers(band)
    own = _chosen(masts, lambda n: stations[n].band == band)
    if not own:
        return None
    merged = unserved(tile.shape, quantities)
    kept: list[Heard | None] = []
    room_bytes = _KEPT_LEVELS_BYTES
    for mast in own:
        heard = hear(mast)
        for number, codes in zip(mast.stations, heard.wanted, strict=True):
            compete(codes, number, heard.reach, merged)
        merged.seen[heard.reach.in_tile.slices] |= heard.seen
        merged.server_count[heard.reach.in_tile.slices] += heard.covering
        room_bytes -= heard.nbytes
        kept.append(heard if room_bytes >= 0 else None)
    _keep_servers_paths(network, own, tile, merged)

    interference = Interference(network, merged.server)
    foreign = _chosen(masts, lambda n: stations[n].band != band and interferes[n])
    if sum(len(mast.stations) for mast in own + foreign) > 1:
        for mast, earlier in zip_longest(own + foreign, kept):
            heard = earlier or hear(mast)
            for number, codes in zip(mast.stations, heard.unwanted, strict=True):
                interference.add(number, codes, heard.reach)
    return merged, interference.sums
