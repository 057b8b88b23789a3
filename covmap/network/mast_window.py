"""The part of a mast's results that lies in a tile, and its stations' levels there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.memo import lazy
from covmap.core.numbers import LN_10
from covmap.network import code_kernels as kernels
from covmap.network.level_kernels import (
    WindowPaths,
    beam_levels,
    decode_levels,
    encode_levels,
    unpack_paths,
)
from covmap.network.merge_kernels import Merged, Reach, count_covering
from covmap.network.network import NO_SERVER, Network
from covmap.network.path_codes import INTERFERER_EXCESS, SCALES, SCATTERED_SHARE, decoded
from covmap.network.reception import StationReception
from covmap.network.station import Station
from covmap.radio.antenna import left_by_scattering
from covmap.radio.antenna_kernels import Beam
from covmap.radio.link_kernels import off_aim_loss_db, received_dbm


@dataclass(frozen=True)
class MastLosses:
    """One mast's path results and the stations that share them."""

    key: str  # of all that they depend on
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


def weakened(levels: list[np.ndarray], loss_db: Any) -> list[np.ndarray]:
    return [_encoded(_decoded(codes) - loss_db) for codes in levels]


class MastWindow:
    def __init__(
        self,
        mast: MastLosses,
        tile: Box,
        network: Network,
        indoor: np.ndarray | None,
        only: Box | None = None,
    ) -> None:
        """`indoor` marks the tile's pixels that lie in buildings. `only` is a part of the tile."""
        self.mast = mast
        self.network = network
        self.codes = mast.open_codes()
        part = mast.box.overlap(only or tile)
        self.in_mast = part.moved(-mast.box.top, -mast.box.left)
        self.in_tile = part.moved(-tile.top, -tile.left)
        self.indoor = None if indoor is None else indoor[self.in_tile.slices]
        self._mobile = network.stations[mast.stations[0]].budget.mobile  # one frequency, one wall

    def quantity(self, quantity: int) -> np.ndarray:
        return decoded(self.codes, quantity, self.in_mast)

    @property
    def senders(self) -> list[int]:
        return [number for number in self.mast.stations if self.network.sends[number]]

    def off_aim_db(self, merged: Merged) -> np.ndarray | np.float32:
        """What each pixel's antenna loses of this mast, since it is aimed at its server."""
        mobile = self._mobile
        if mobile.beamwidth_deg is None:
            return np.float32(0)
        aim_deg = decoded(merged.codes, kernels.AZIMUTH, self.in_tile)
        apart_deg = self.quantity(kernels.AZIMUTH) - aim_deg
        loss_db = off_aim_loss_db(apart_deg, mobile.beamwidth_deg, mobile.front_to_back_db)
        return loss_db * (merged.server[self.in_tile.slices] != NO_SERVER)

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
            sensitivity_dbm = float(station.budget.least_signal_dbm)
            count_covering(codes, fade_margin_db, sensitivity_dbm, covering)
        if stations[0].propagation.has_interferer_loss:
            unwanted = weakened(wanted, self.quantity(INTERFERER_EXCESS))
        return Heard(
            wanted, unwanted, covering, self.paths.seen, Reach(self.in_tile, self.paths.spans)
        )
