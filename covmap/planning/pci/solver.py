"""Assigning physical cell identities on one carrier, apart from where the overlaps come from."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from covmap.planning.channel_solver import ChannelProblem, solve_channels
from covmap.planning.pci.clashes import (
    UNSET,
    Pairs,
    columns_of,
    fewest_to_change,
    off_diagonal,
    pairs_of,
)

_GROUP = 3  # PCIs 3g, 3g + 1 and 3g + 2 are meant for the sectors of one site


@dataclass(frozen=True)
class PciProblem:
    overlap: sparse.csr_array  # [i, j] is what j costs i's users if their signals collide
    neighbours: sparse.csr_array  # symmetric, and 1 for neighbours
    listed_by: sparse.csr_array  # a row for every cell of any carrier, 1 for its neighbours here
    sites: list[list[int]]
    current: np.ndarray  # UNSET for none
    locked: np.ndarray
    pcis: range
    places_km: np.ndarray  # complex

    @cached_property
    def must_differ(self) -> sparse.csr_array:
        """Neighbours would collide, and two neighbours of one cell would confuse it."""
        return off_diagonal(self.neighbours + self.listed_by.T @ self.listed_by)

    @cached_property
    def sector_pairs(self) -> Pairs:
        """Those that must differ mod 3. On a site with more sectors, not all can."""
        small = (cells for cells in self.sites if len(cells) <= _GROUP)
        return [pair for cells in small for pair in itertools.combinations(cells, 2)]

    def clashes(self, pcis: np.ndarray) -> Pairs:
        i, j = pairs_of(self.must_differ)
        same = (pcis[i] == pcis[j]) & (pcis[i] != UNSET)
        return sorted(zip(i[same].tolist(), j[same].tolist(), strict=True))

    def sector_clashes(self, pcis: np.ndarray) -> Pairs:
        known = [(i, j) for i, j in self.sector_pairs if UNSET not in (pcis[i], pcis[j])]
        return [(i, j) for i, j in known if (pcis[i] - pcis[j]) % 3 == 0]

    def conflict(self, pcis: np.ndarray, modulus: int) -> sparse.csr_array:
        """The overlaps of cells whose PCIs are equal to this modulus."""
        m = self.overlap.tocoo()
        known = (pcis[m.row] != UNSET) & (pcis[m.col] != UNSET)
        same = known & (pcis[m.row] % modulus == pcis[m.col] % modulus)
        return sparse.csr_array((m.data[same], (m.row[same], m.col[same])), m.shape)


def _to_assign(problem: PciProblem) -> np.ndarray:
    """The cells without a PCI in the range, and the fewest whose change ends every clash."""
    current = problem.current
    conflict = problem.conflict(current, 3)
    return fewest_to_change(
        problem.clashes(current) + problem.sector_clashes(current),
        problem.locked,
        ~np.isin(current, problem.pcis) & ~problem.locked,
        conflict.sum(0) + conflict.sum(1),
    )


def _spread(
    problem: PciProblem, values: np.ndarray, kept: np.ndarray, count: int, apart: Pairs, seed: int
) -> np.ndarray:
    """One of `count` values for each cell, with the least overlap of equal ones."""
    channels = ChannelProblem(
        co_channel=problem.overlap,
        adjacent=sparse.csr_array(problem.overlap.shape),
        co_site=apart,
        spacing=1,
        locked={int(n): int(values[n]) for n in np.flatnonzero(kept)},
        channel_count=count,
    )
    return solve_channels(channels, seed)


def _from_one_group(
    problem: PciProblem, pcis: np.ndarray, cells: list[int], mod_3: np.ndarray, site: list[int]
) -> np.ndarray | None:
    """PCIs for some cells of a site, or None if no group has them free.

    First comes the group that the site has, then the least overlap mod 30, then the farthest reuse.
    """
    groups = np.arange(problem.pcis.stop // _GROUP + 1)
    choices = _GROUP * groups[:, None] + mod_3[cells]
    is_free = np.isin(choices, problem.pcis).all(1)
    mod_30_cost = np.zeros(groups.size)
    for cell, own in zip(cells, choices.T, strict=True):
        is_free &= ~np.isin(own, pcis[columns_of(problem.must_differ, cell)])
        costs = problem.overlap[[cell]].toarray()[0] + problem.overlap[:, [cell]].toarray()[:, 0]
        mod_30_cost += np.bincount(pcis % 30, costs * (pcis != UNSET), 30)[own % 30]
    if not is_free.any():
        return None
    used = np.flatnonzero((pcis != UNSET) & (pcis < _GROUP * groups.size))
    nearest_km = np.full(groups.size, np.inf)
    apart_km = np.abs(problem.places_km[used] - problem.places_km[cells[0]])
    np.minimum.at(nearest_km, pcis[used] // _GROUP, apart_km)
    is_the_sites = np.isin(groups, pcis[site] // _GROUP) & (len(site) <= _GROUP)
    return choices[np.lexsort((-nearest_km, mod_30_cost, ~is_the_sites, ~is_free))[0]]


def _numbered(problem: PciProblem, free: np.ndarray, mod_3: np.ndarray) -> np.ndarray:
    """The most hemmed-in sites first. A cell for which nothing is left stays UNSET."""
    pcis = np.where(free, UNSET, problem.current)
    rivals = np.diff(problem.must_differ.indptr)
    for site in sorted(problem.sites, key=lambda cells: -rivals[cells].sum()):
        cells = [cell for cell in site if free[cell]]
        together = [cells] if len(set(mod_3[cells])) == len(cells) > 1 else []
        for some in (*together, *([cell] for cell in cells)):
            if (pcis[some] == UNSET).all():
                found = _from_one_group(problem, pcis, some, mod_3, site)
                pcis[some] = UNSET if found is None else found
    return pcis


def solve_pcis(problem: PciProblem, seed: int) -> np.ndarray:
    """The fewest clashes, then the fewest changes, then the least overlap mod 3 and mod 30."""
    current = problem.current
    free = _to_assign(problem)
    if not free.any():
        return current
    mod_3 = _spread(problem, current % 3, ~free, 3, problem.sector_pairs, seed)
    pcis = _numbered(problem, free, mod_3)
    if (pcis != UNSET).all():
        return pcis
    # So few PCIs that only keeping clear of clashes can count, if need be with more changes.
    first = problem.pcis.start
    apart = list(zip(*(ends.tolist() for ends in pairs_of(problem.must_differ)), strict=True))
    plans = [
        first + _spread(problem, current - first, kept, len(problem.pcis), apart, seed)
        for kept in (~free, problem.locked)
    ]
    return min(plans, key=lambda plan: len(problem.clashes(plan)))
