"""What each LTE and NR cell's users send into the other cells' receivers.

That is a mean over all that a cell serves, on the map or not. So it has a coarse map of its own,
which takes a small part of a run's time and is the same whatever area is mapped.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covmap.core.grid import Box
from covmap.core.numbers import from_db
from covmap.engine.tasks.tile_task import PathLosses
from covmap.inputs.config.schema import GridKeys, Output
from covmap.inputs.scenario import Scenario
from covmap.network.network import Network
from covmap.network.service import Service

_PIXELS_BETWEEN_SITES = 20
_PIXELS_IN_A_RADIUS = (64, 256)


def _pixel_m(network: Network) -> float:
    """A power of two, so that few changes of the network change it."""
    radius_m = 1000 * float(np.median([station.radius_km for station in network.stations]))
    spacings_km = network.site_spacings_km[np.isfinite(network.site_spacings_km)]
    spacing_m = 1000 * float(np.quantile(spacings_km, 0.25)) if spacings_km.size else math.inf
    coarsest_m, finest_m = (radius_m / pixels for pixels in _PIXELS_IN_A_RADIUS)
    wanted_m = min(max(spacing_m / _PIXELS_BETWEEN_SITES, finest_m), coarsest_m)
    return 2.0 ** round(math.log2(wanted_m))


def users_scenario(scenario: Scenario) -> Scenario | None:
    """The LTE and NR cells on their coarse map; None if none of them needs it."""
    cells = [station for station in scenario.stations if station.ofdm]
    if len(cells) < 2 or all(cell.budget.noise_rise_db is not None for cell in cells):
        return None
    config = scenario.config
    pixel_m = _pixel_m(Network(cells, scenario.criteria))
    keys = {
        "grid": GridKeys.model_construct(resolution_m=pixel_m),
        "output": Output.model_construct(layers=[], formats=[]),
        "coverage": config.coverage.model_copy(update={"servers": "best", "uplink": "serving"}),
        "traffic": None,
    }
    return replace(
        scenario,
        config=config.model_copy(update=keys),
        terrain=replace(scenario.terrain, resolution_m=pixel_m),
        stations=cells,
        area=None,
        districts=None,
    )


class Users(NamedTuple):
    """Sums over the users of one band in one tile. They have a row by area and one by people."""

    cells: np.ndarray
    amounts: np.ndarray  # for each of the cells
    receivers: np.ndarray
    received_mw_per_khz: np.ndarray  # for each receiver and cell, times the amount of users


def _users_of(losses: PathLosses, tile: Box, service: Service, people: np.ndarray) -> Users:
    """A mobile is a user where the median level reaches its sensitivity."""
    network = losses.network
    is_user = service.served & (service.signal_dbm >= service.sensitivity_dbm)
    cells = np.unique(service.merged.server[is_user])
    place = np.searchsorted(cells, service.merged.server) * is_user
    weights = [is_user, people * is_user] if losses.people else [is_user]
    uplink = service.uplink
    sent_mw_per_khz = np.where(is_user, from_db(uplink.block_power_dbm) / uplink.subcarrier_khz, 0)
    carrier_of = network.carriers[1]
    received = {}
    for window in losses.windows(tile) if cells.size else ():
        part = window.in_tile.slices
        for number in window.mast.stations:
            overlap = network.coupling(carrier_of[number])[carrier_of[cells]] * (cells != number)
            if overlap.any():
                loss_db = window.reception(number).uplink.coupling_loss_db
                mw = sent_mw_per_khz[part] * from_db(-loss_db - window.off_aim_db(service.merged))
                sums = _sums(place[part], [mw * each[part] for each in weights], cells.size)
                received[number] = overlap * sums
    return Users(
        cells=cells,
        amounts=_sums(place, weights, cells.size),
        receivers=np.array(list(received), int),
        received_mw_per_khz=np.reshape([*received.values()], (len(received), 2, cells.size)),
    )


def _sums(place: np.ndarray, weights: list[np.ndarray], count: int) -> np.ndarray:
    sums = np.zeros((2, count))
    for row, each in zip(sums, weights, strict=False):
        row[:] = np.bincount(place.ravel(), each.ravel(), count)[:count]
    return sums


class TileUsers(NamedTuple):
    bands: list[Users]

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for users in self.bands for array in users)


def _users_in(losses: PathLosses, tile: Box, _: None) -> TileUsers:
    people = losses.people.read(tile) if losses.people else np.zeros(tile.shape)
    services = losses.services(tile).values()
    with np.errstate(all="ignore"):  # in pixels without a server
        return TileUsers([_users_of(losses, tile, service, people) for service in services])


def users_task(losses: PathLosses, tile: Box) -> list[Users]:
    return losses.remembered(tile, None, _users_in).bands
