"""How much each station is heard in each other station's area, from the predictions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from covmap.core.grid import Box
from covmap.core.numbers import from_db
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses
from covmap.network.network import Criteria
from covmap.radio.spectrum import coupling

_HEARD_DB = 20.0  # under the least SINR, or under the server if that is negative


class Rivalry(NamedTuple):
    """The pixels where one station, the rival, is heard and another covers."""

    level_dbm: np.ndarray
    is_of_the_band: bool
    serves_too: np.ndarray  # in another band
    # The rest are of the server.
    signal_dbm: np.ndarray
    least_sinr_db: np.ndarray
    noise_mw: np.ndarray
    overlap: np.ndarray  # share of the rival's spectrum that lies in the server's, channels apart


Weigh = Callable[[Rivalry, Criteria], Sequence[np.ndarray]]


@dataclass(frozen=True)
class OverlapWork:
    losses: PathLosses
    weigh: Weigh
    count: int  # of the weights


def overlap_task(work: OverlapWork, tile: Box) -> np.ndarray:
    """Rows of server, rival, and the km² under each weight."""
    losses = work.losses
    network = work.losses.network
    services = losses.services(tile)
    (carriers, carrier_of) = network.carriers
    noise_mw = network.column("noise", lambda station: from_db(station.noise_dbm))
    least_db = network.column("least SINR", lambda station: station.min_sinr_db)
    floors_dbm = {
        band: np.where(s.covered, s.signal_dbm - np.maximum(s.least_sinr_db, 0) - _HEARD_DB, np.inf)
        for band, s in services.items()
    }
    rows = [np.zeros((0, 2 + work.count))]
    pixel_km2 = losses.grid.pixel_area_km2(tile)
    for window in losses.windows(tile):
        part = window.in_tile.slices
        off_aim_db = {band: window.off_aim_db(each.merged) for band, each in services.items()}
        for number in window.senders:
            facing_dbm = window.reception(number).signal_dbm
            rival = network.stations[number]
            overlap = coupling(rival.carrier._replace(channel=np.nan), carriers, 0.0)
            own = services[rival.band]
            serves = own.covered[part] & (own.merged.server[part] == number)
            for band, service in services.items():
                level_dbm = facing_dbm - off_aim_db[band]
                heard = (level_dbm > floors_dbm[band][part]) | (serves & service.covered[part])
                heard &= service.merged.server[part] != number
                server = service.merged.server[part][heard]
                rivalry = Rivalry(
                    level_dbm=level_dbm[heard],
                    is_of_the_band=band == rival.band,
                    serves_too=serves[heard],
                    signal_dbm=service.signal_dbm[part][heard],
                    least_sinr_db=least_db[server],
                    noise_mw=noise_mw[server],
                    overlap=overlap[carrier_of[server]],
                )
                servers = np.flatnonzero(np.bincount(server))
                sums = [
                    pixel_km2 * np.bincount(server, w)[servers]
                    for w in work.weigh(rivalry, network.criteria)
                ]
                rows.append(np.column_stack([servers, np.full(servers.size, number), *sums]))
    return np.concatenate(rows)


def overlap_matrices(
    losses: PathLosses, runner: Runner, weigh: Weigh, count: int
) -> list[sparse.csr_array]:
    """One for each of the `count` weights. Entry [i, j] is the km² of i's area, weighed for j."""
    work = OverlapWork(losses, weigh, count)
    size = len(losses.network.stations)
    rows = np.concatenate(list(runner.map("Interference matrix", overlap_task, work, losses.tiles)))
    at = rows[:, 0].astype(int), rows[:, 1].astype(int)
    return [sparse.csr_array((column, at), shape=(size, size)) for column in rows.T[2:]]
