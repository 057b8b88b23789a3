"""Which LTE and NR cells are neighbours, on their own carrier and on the others."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from covmap.core.numbers import from_db
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses
from covmap.network.network import Criteria, sites_of
from covmap.network.station import Station
from covmap.planning.channels import LONGEST_NEIGHBOUR_LIST
from covmap.planning.overlap import Rivalry, overlap_matrices

NEIGHBOUR_DB = 10.0  # a cell that comes this close to the server somewhere is its neighbour
NEIGHBOUR_COLUMNS = (
    "station",
    "neighbour",
    "rank",
    "shared_km2",
    "same_carrier",
    "neighbour_frequency_mhz",
    "neighbour_pci",
)
_MOST_ON_ANOTHER_CARRIER = 16  # as many as LTE's system information holds


def carrier_of(station: Station) -> str:
    return f"{station.standard_key} {station.frequency_mhz:.3f} {station.channel}"


def by_carrier(losses: PathLosses) -> PathLosses:
    """With each LTE and NR carrier as a band of its own."""
    stations = losses.network.stations
    return losses.with_stations([replace(s, band=carrier_of(s)) if s.ofdm else s for s in stations])


@dataclass(frozen=True)
class Neighbours:
    """Entry [i, j] of each matrix is about j, as seen from i."""

    overlap_km2: sparse.csr_array  # i's area, weighted by j's share of its power
    shared_km2: sparse.csr_array
    lists: list[list[int]]  # each cell's, in falling order of the area that they share

    @cached_property
    def mutual(self) -> sparse.csr_array:
        """1 where either cell lists the other."""
        pairs = [(cell, other) for cell, others in enumerate(self.lists) for other in others]
        at = np.array(pairs, int).reshape(-1, 2).T
        listed = sparse.csr_array((np.ones(len(pairs)), at), self.shared_km2.shape)
        return ((listed + listed.T) > 0).astype(float).tocsr()

    def of(self, cell: int) -> dict[int, float]:
        """The km² that it shares with each. A cell without a list has those that share the most."""
        shared_km2 = _row_of(self.shared_km2, cell)
        most_first = sorted(filter(shared_km2.get, shared_km2), key=lambda n: -shared_km2[n])
        listed = self.lists[cell] or most_first[:LONGEST_NEIGHBOUR_LIST]
        return {other: shared_km2.get(other, 0.0) for other in listed}

    def rows(self, stations: list[Station]) -> list[dict[str, Any]]:
        rows = []
        for cell, (station, others) in enumerate(zip(stations, self.lists, strict=True)):
            shared_km2 = _row_of(self.shared_km2, cell)
            for rank, number in enumerate(others, 1):
                other = stations[number]
                values = (
                    station.id,
                    other.id,
                    rank,
                    round(shared_km2.get(number, 0.0), 4),
                    carrier_of(station) == carrier_of(other),
                    other.frequency_mhz,
                    other.pci,
                )
                rows.append(dict(zip(NEIGHBOUR_COLUMNS, values, strict=True)))
        return rows


def _row_of(matrix: sparse.csr_array, row: int) -> dict[int, float]:
    edges = slice(*matrix.indptr[row : row + 2])
    return dict(zip(matrix.indices[edges].tolist(), matrix.data[edges].tolist(), strict=True))


def _weights(rivalry: Rivalry, _: Criteria) -> tuple[np.ndarray, ...]:
    """Ground that two carriers' cells both serve is met from either side, so it counts half."""
    lead_db = rivalry.signal_dbm - rivalry.level_dbm
    is_near = (lead_db <= NEIGHBOUR_DB) & rivalry.is_of_the_band
    return from_db(-lead_db) * rivalry.is_of_the_band, is_near + rivalry.serves_too / 2


def _listed(
    cell: int, shared_km2: dict[int, float], co_site: list[int], stations: list[Station]
) -> list[int]:
    """The cells of its own site and carrier always, and then those that share the most with it."""
    carrier = stations[cell].band
    chosen = [other for other in co_site if other != cell and stations[other].band == carrier]
    room = {carrier: LONGEST_NEIGHBOUR_LIST - len(chosen)}

    def rank(other: int) -> tuple[float, int]:
        return -shared_km2.get(other, 0.0), other

    for other in sorted(shared_km2.keys() - set(chosen), key=rank):
        band = stations[other].band
        room[band] = room.get(band, _MOST_ON_ANOTHER_CARRIER) - 1
        if shared_km2[other] and stations[other].ofdm and room[band] >= 0:
            chosen.append(other)
    return sorted(chosen, key=rank)


def find_neighbours(losses: PathLosses, runner: Runner) -> Neighbours:
    """`losses` must be `by_carrier`."""
    stations = list(losses.network.stations)
    overlap_km2, near_km2 = overlap_matrices(losses, runner, _weights, 2)
    shared_km2 = (near_km2 + near_km2.T).tocsr()
    sites = sites_of(stations)
    lists = [
        _listed(cell, _row_of(shared_km2, cell), sites[station.site_key], stations)
        if station.ofdm
        else []
        for cell, station in enumerate(stations)
    ]
    return Neighbours(overlap_km2, shared_km2, lists)
