"""Simulated annealing over channel assignments."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, kernel


class Graph(NamedTuple):
    """Which stations matter to which, as sparse rows."""

    starts: np.ndarray  # of each station's edges
    neighbours: np.ndarray
    costs: np.ndarray  # of each edge, by how many channels apart its stations are


class Proposals(NamedTuple):
    """Moves to try: a station takes a new channel or, if it has a partner, swaps with that."""

    stations: np.ndarray
    channels: np.ndarray
    partners: np.ndarray  # −1 for none
    dice: np.ndarray  # uniform in (0, 1]


@inline
def _count_in(graph: Graph, station: int, channel: int, sign: float, table: np.ndarray) -> None:
    """Add what a station on a channel costs each neighbour on each of theirs."""
    starts, neighbours, costs = graph
    reach = costs.shape[1] - 1
    for edge in range(starts[station], starts[station + 1]):
        for other in range(max(channel - reach, 0), min(channel + reach + 1, table.shape[1])):
            table[neighbours[edge], other] += sign * costs[edge, abs(other - channel)]


@inline
def _move(
    graph: Graph, station: int, channel: int, channels: np.ndarray, table: np.ndarray
) -> float:
    change = table[station, channel] - table[station, channels[station]]
    _count_in(graph, station, channels[station], float64(-1), table)
    _count_in(graph, station, channel, float64(1), table)
    channels[station] = channel
    return change


@kernel
def anneal(
    graph: Graph,
    proposals: Proposals,
    temperature: float,
    channels: np.ndarray,
    table: np.ndarray,
) -> None:
    """Try each proposal in turn.

    Channels count from 0; a locked station's may lie outside the table.
    """
    table[:] = 0.0
    for station in range(channels.size):
        _count_in(graph, station, channels[station], float64(1), table)
    stations, wanted, partners, dice = proposals
    for n in range(stations.size):
        station, partner, old = stations[n], partners[n], channels[stations[n]]
        allowance = -temperature * math.log(dice[n])
        if partner < 0:
            if wanted[n] != old and table[station, wanted[n]] - table[station, old] <= allowance:
                _move(graph, station, wanted[n], channels, table)
        elif channels[partner] != old:
            theirs = channels[partner]
            change = _move(graph, station, theirs, channels, table)
            if change + table[partner, old] - table[partner, theirs] <= allowance:
                _move(graph, partner, old, channels, table)
            else:
                _move(graph, station, old, channels, table)
