"""The channel assignment problem, apart from where its costs come from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from covmap.planning.channel_kernels import Graph, Proposals, anneal

_STAGES = 60
_MOVES_PER_STATION = 250  # in each stage
_SWAP_SHARE = 0.03
_RESTARTS = 4


@dataclass(frozen=True)
class ChannelProblem:
    """Channels count from 0. Entry [i, j] of a matrix is what j costs i's users."""

    co_channel: sparse.csr_array
    adjacent: sparse.csr_array
    co_site: list[tuple[int, int]]  # pairs that must be `spacing` or more channels apart
    spacing: int
    locked: dict[int, int]
    channel_count: int

    @property
    def size(self) -> int:
        return self.co_channel.shape[0]

    def cost(self, channels: np.ndarray) -> float:
        matrices = enumerate((self.co_channel.tocoo(), self.adjacent.tocoo()))
        return sum(
            float(m.data[np.abs(channels[m.row] - channels[m.col]) == apart].sum())
            for apart, m in matrices
        )

    def violations(self, channels: np.ndarray) -> list[tuple[int, int]]:
        """Two locked stations are the user's business."""
        clashes = [(i, j) for i, j in self.co_site if abs(channels[i] - channels[j]) < self.spacing]
        return [(i, j) for i, j in clashes if not (i in self.locked and j in self.locked)]

    @cached_property
    def graph(self) -> Graph:
        rows, columns = np.array(self.co_site, int).reshape(-1, 2).T
        both_ways = [matrix + matrix.T for matrix in (self.co_channel, self.adjacent)]
        penalty = 4 * float(both_ways[0].sum(axis=1).max()) + 1
        forbidden = sparse.csr_array(
            (np.full(rows.size, penalty), (rows, columns)), shape=self.co_channel.shape
        )
        forbidden = forbidden + forbidden.T
        edges = (both_ways[0] + both_ways[1] + forbidden).tocsr()
        edges.sort_indices()
        pairs = edges.tocoo()
        costs = np.zeros((edges.nnz, max(self.spacing, 2)))
        if edges.nnz:
            for apart in (0, 1):
                costs[:, apart] = both_ways[apart].tocsr()[pairs.row, pairs.col]
            costs[:, : self.spacing] += forbidden.tocsr()[pairs.row, pairs.col][:, None]
        return Graph(edges.indptr.astype(np.int64), edges.indices.astype(np.int64), costs)


def _anneal_once(problem: ChannelProblem, rng: np.random.Generator) -> np.ndarray:
    channels = rng.integers(problem.channel_count, size=problem.size)
    channels[list(problem.locked)] = list(problem.locked.values())
    free = np.setdiff1d(np.arange(problem.size), list(problem.locked))
    if not free.size:
        return channels
    # Without swaps, the sectors of a site with few channels could never trade places.
    swaps = np.array(
        [pair for pair in problem.co_site if problem.locked.keys().isdisjoint(pair)], int
    ).reshape(-1, 2)
    typical = float(problem.co_channel.sum()) / problem.size or 1.0
    table = np.empty((problem.size, problem.channel_count))
    count = max(_MOVES_PER_STATION * free.size, 2000)
    for temperature in [*(typical * np.geomspace(0.3, 3e-4, _STAGES)), 0.0]:
        stations, partners = rng.choice(free, count), np.full(count, -1)
        if swaps.size:
            at = np.flatnonzero(rng.random(count) < _SWAP_SHARE)
            stations[at], partners[at] = rng.choice(swaps, at.size).T
        proposals = Proposals(
            stations=stations,
            channels=rng.integers(problem.channel_count, size=count),
            partners=partners,
            dice=1 - rng.random(count),
        )
        anneal(problem.graph, proposals, float(temperature), channels, table)
    return channels


def solve_channels(
    problem: ChannelProblem, seed: int, current: np.ndarray | None = None
) -> np.ndarray:
    """The best of several annealing runs and the current plan. The same seed gives the same plan."""
    rng = np.random.default_rng(seed)
    restarts = _RESTARTS * (4 if problem.size <= 30 else 1) if problem.size <= 3000 else 1
    plans = [] if current is None else [current]
    plans += [_anneal_once(problem, rng) for _ in range(restarts)]
    return min(
        plans, key=lambda plan: (len(problem.violations(plan)), round(problem.cost(plan), 12))
    )
