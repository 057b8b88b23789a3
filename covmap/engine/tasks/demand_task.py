"""What a tile's people demand of the cells that cover them.

Neither servers nor coverage depend on the loads. So the tile is merged once, and a round of loads only
weighs the interferers again.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.engine.tasks.tile_task import PathLosses
from covmap.network.interference import Interferers
from covmap.network.network import Network
from covmap.network.reception import NOWHERE, ServedReception
from covmap.network.station import Station
from covmap.radio.ofdm import LOWEST_SINR_DB


def _peak_mbps(station: Station) -> float:
    return station.peak_mbps


def _least_mbps(station: Station) -> float:
    return float(station.throughput_mbps(LOWEST_SINR_DB)) if station.ofdm else 1.0


class Covered(NamedTuple):
    """What one band gives a tile's inhabited pixels. All but the first two are of those it covers."""

    served: np.ndarray
    lacks_terrain: np.ndarray
    places: np.ndarray  # among the inhabited pixels
    server: np.ndarray
    signal_dbm: np.ndarray
    interferers: np.ndarray
    full_mw: np.ndarray  # a row for each of those, at full load

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


def _covered_by(losses: PathLosses, tile: Box, band: str) -> Covered:
    assert losses.people is not None
    pixels = np.flatnonzero(losses.people.read(tile))
    heard: list[Interferers] = []

    def interferers_at(_: str, server: np.ndarray) -> Interferers:
        heard.append(Interferers(losses.network, server, pixels))
        return heard[0]

    merged = losses.merged(tile, interference_at=interferers_at, only_band=band)
    service = losses.services(tile, merged)[band]
    has_rate = losses.network.column("peak", _peak_mbps)[service.merged.server] > 0
    places = np.flatnonzero((service.covered & has_rate).take(pixels))
    rows = heard[0].full_mw
    full_mw = np.array([row[places] for row in rows.values()], np.float32)
    return Covered(
        served=service.served.take(pixels),
        lacks_terrain=service.lacks_terrain.take(pixels),
        places=places,
        server=service.merged.server.take(pixels[places]),
        signal_dbm=service.signal_dbm.take(pixels[places]),
        interferers=np.array(list(rows), int),
        full_mw=full_mw.reshape(len(rows), places.size),
    )


class Demand(NamedTuple):
    covered: Covered
    mbps: np.ndarray

    def offered(self, network: Network) -> np.ndarray:
        """The share of each cell's time that it takes, under the network's present loads."""
        covered = self.covered
        shares = network.column("sending", lambda station: station.sending_share)
        unwanted_mw = np.einsum("s,sp->p", shares[covered.interferers], covered.full_mw)
        heard = ServedReception(network, covered.server, covered.signal_dbm, unwanted_mw, NOWHERE)
        rate_mbps = np.maximum(heard.throughput_mbps, heard.of_station("least", _least_mbps))
        return np.bincount(covered.server, self.mbps / rate_mbps, len(network.stations))


class TileDemand(NamedTuple):
    bands: list[Demand]
    people: float
    unknown_people: float  # whom no cell serves, where some path lacks terrain

    def loads(self, network: Network) -> "TileLoads":
        offered = sum(
            (band.offered(network) for band in self.bands), np.zeros(len(network.stations))
        )
        return TileLoads(offered, self.people, self.unknown_people)


class TileLoads(NamedTuple):
    offered: np.ndarray
    people: float
    unknown_people: float


class DemandWork(NamedTuple):
    losses: PathLosses
    mbps_per_person: float


def demand_task(work: DemandWork, tile: Box) -> TileDemand:
    """People's demand is shared among the bands that cover them, as those bands' peak rates are."""
    losses = work.losses
    assert losses.people is not None
    network = losses.network
    people = losses.people.read(tile)
    people = people[people != 0]
    present = {network.stations[n].band for mast in losses.masts_in(tile) for n in mast.stations}
    bands = [
        losses.remembered(tile, band, _covered_by) for band in network.bands if band in present
    ]
    peak_mbps = network.column("peak", _peak_mbps)
    all_peaks_mbps = np.zeros(people.size)
    for band in bands:
        all_peaks_mbps[band.places] += peak_mbps[band.server]
    demands = []
    for band in bands:
        shares = peak_mbps[band.server] / all_peaks_mbps[band.places]
        demands.append(Demand(band, work.mbps_per_person * people[band.places] * shares))
    lacks_terrain = np.any([band.lacks_terrain for band in bands], 0)
    is_served = np.any([band.served for band in bands], 0)
    return TileDemand(demands, float(people.sum()), float(people[lacks_terrain & ~is_served].sum()))


def load_task(work: DemandWork, tile: Box) -> TileLoads:
    """For a tile whose demand there is no room to keep."""
    return demand_task(work, tile).loads(work.losses.network)
