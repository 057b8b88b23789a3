"""What a tile's people demand of the cells that cover them.

Neither servers nor coverage depend on the loads. So the tile is merged once, and a round of loads only
weighs the interferers again.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.engine.tasks.tile_task import PathLosses, whole_service
from covmap.network.interference import Interferers
from covmap.network.network import Network
from covmap.network.reception import NOWHERE, ServedReception
from covmap.network.station import Station
from covmap.radio.ofdm import LOWEST_SINR_DB


def _least_mbps(station: Station) -> float:
    return float(station.throughput_mbps(LOWEST_SINR_DB)) if station.ofdm else 1.0


class Demand(NamedTuple):
    """Of the inhabited pixels that one band covers."""

    mbps: np.ndarray
    server: np.ndarray
    signal_dbm: np.ndarray
    interferers: np.ndarray
    full_mw: np.ndarray  # a row for each of those, at full load

    def offered(self, network: Network) -> np.ndarray:
        """The share of each cell's time that it takes, under the network's present loads."""
        shares = network.column("sending", lambda station: station.sending_share)
        interference_mw = np.einsum("s,sp->p", shares[self.interferers], self.full_mw)
        reception = ServedReception(network, self.server, self.signal_dbm, interference_mw, NOWHERE)
        rate_mbps = np.maximum(
            reception.throughput_mbps, reception.of_station("least", _least_mbps)
        )
        return np.bincount(self.server, self.mbps / rate_mbps, len(network.stations))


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
    pixels = np.flatnonzero(people)
    heard: dict[str, Interferers] = {}

    def interferers_at(band: str, server: np.ndarray) -> Interferers:
        return heard.setdefault(band, Interferers(network, server, pixels))

    services = losses.services(tile, losses.merged(tile, interference_at=interferers_at))
    peak_mbps = network.column("peak", lambda station: station.peak_mbps)
    weights = {
        band: np.where(service.covered, peak_mbps[service.merged.server], 0).take(pixels)
        for band, service in services.items()
    }
    all_weights = sum(weights.values(), np.zeros(pixels.size))
    demands = []
    for band, service in services.items():
        kept = np.flatnonzero(weights[band])
        at = pixels[kept]
        rows = heard.pop(band).full_mw
        full_mw = np.array([row[kept] for row in rows.values()], np.float32)
        demands.append(
            Demand(
                mbps=work.mbps_per_person
                * people.take(at)
                * weights[band][kept]
                / all_weights[kept],
                server=service.merged.server.take(at),
                signal_dbm=service.signal_dbm.take(at),
                interferers=np.array(list(rows), int),
                full_mw=full_mw.reshape(len(rows), kept.size),
            )
        )
    whole = whole_service(network, services)
    unknown = people[whole.lacks_terrain & ~whole.served]
    return TileDemand(demands, float(people.sum()), float(unknown.sum()))


def load_task(work: DemandWork, tile: Box) -> TileLoads:
    """For a tile whose demand there is no room to keep."""
    return demand_task(work, tile).loads(work.losses.network)
