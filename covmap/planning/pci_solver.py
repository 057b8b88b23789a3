"""Assigning physical cell identities on one carrier, apart from where the overlaps come from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from covmap.planning.channel_solver import ChannelProblem, solve_channels

NO_PCI = -1


@dataclass(frozen=True)
class PciProblem:
    overlap: sparse.csr_array  # [i, j] is what j costs i's users if their signals collide
    neighbours: sparse.csr_array  # symmetric, and 1 for neighbours
    co_site: list[tuple[int, int]]
    current: np.ndarray  # NO_PCI for none
    locked: np.ndarray
    pcis: range
    places_km: np.ndarray  # complex

    @cached_property
    def must_differ(self) -> sparse.csr_array:
        """Neighbours would collide, and two neighbours of one cell would confuse it."""
        near = (self.neighbours + self.neighbours @ self.neighbours).tocoo()
        off = near.row != near.col
        return sparse.csr_array((np.ones(off.sum()), (near.row[off], near.col[off])), near.shape)

    def clashes(self, pcis: np.ndarray) -> list[tuple[int, int]]:
        pairs = sparse.triu(self.must_differ).tocoo()
        same = (pcis[pairs.row] == pcis[pairs.col]) & (pcis[pairs.row] != NO_PCI)
        return sorted(zip(pairs.row[same].tolist(), pairs.col[same].tolist(), strict=True))

    def conflict(self, pcis: np.ndarray, modulus: int) -> sparse.csr_array:
        """The overlaps of cells whose PCIs are equal to this modulus."""
        m = self.overlap.tocoo()
        known = (pcis[m.row] != NO_PCI) & (pcis[m.col] != NO_PCI)
        same = known & (pcis[m.row] % modulus == pcis[m.col] % modulus)
        return sparse.csr_array((m.data[same], (m.row[same], m.col[same])), m.shape)


def _spread(
    problem: PciProblem,
    costs: sparse.csr_array,
    current: np.ndarray,
    count: int,
    seed: int,
    apart: list[tuple[int, int]] | None = None,
) -> np.ndarray:
    """One of `count` values for each cell, at the least cost of equal ones. Pairs `apart` must differ."""
    channels = ChannelProblem(
        co_channel=costs,
        adjacent=sparse.csr_array(costs.shape),
        co_site=problem.co_site if apart is None else apart,
        spacing=0 if apart is None else 1,
        locked={int(n): int(current[n]) for n in np.flatnonzero(problem.locked)},
        channel_count=count,
    )
    is_plan = np.isin(problem.current[~problem.locked], problem.pcis).all()
    return solve_channels(channels, seed, current if is_plan else None)


def _numbered(problem: PciProblem, mod_30: np.ndarray) -> np.ndarray:
    """Each cell takes, of the PCIs that its neighbours leave, one of its class used farthest away."""
    pcis = np.where(problem.locked, problem.current, NO_PCI)
    choices = np.array(problem.pcis)
    near = problem.must_differ
    for cell in sorted(
        np.flatnonzero(~problem.locked), key=lambda n: near.indptr[n] - near.indptr[n + 1]
    ):
        free = np.setdiff1d(choices, pcis[near.indices[near.indptr[cell] : near.indptr[cell + 1]]])
        if not free.size:
            break
        nearest_km = np.full(max(problem.pcis.stop, pcis.max() + 1) + 1, np.inf)
        np.minimum.at(nearest_km, pcis, np.abs(problem.places_km - problem.places_km[cell]))
        is_anothers = np.isin(free, problem.current)
        order = (
            is_anothers,
            free != problem.current[cell],
            -nearest_km[free],
            free % 30 != mod_30[cell],
            free % 3 != mod_30[cell] % 3,
        )
        pcis[cell] = free[np.lexsort(order)[0]]
    return pcis


def solve_pcis(problem: PciProblem, seed: int) -> np.ndarray:
    """Least conflict mod 3, then mod 30. Clashes remain only if no way round them was found."""
    mod_3 = _spread(problem, problem.overlap, problem.current % 3, 3, seed)
    tenths = _spread(problem, problem.conflict(mod_3, 3), problem.current % 30 // 3, 10, seed)
    pcis = _numbered(problem, 3 * tenths + mod_3)
    if (pcis != NO_PCI).all():
        return pcis
    # So few PCIs that only keeping clear of clashes can count.
    pairs = sparse.triu(problem.must_differ).tocoo()
    first = problem.pcis.start
    apart = list(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True))
    return first + _spread(
        problem, problem.overlap, problem.current - first, len(problem.pcis), seed, apart
    )
