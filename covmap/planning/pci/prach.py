"""PRACH root sequences for the LTE cells of one carrier, with preamble format 0."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from covmap.planning.pci.clashes import (
    UNSET,
    Pairs,
    columns_of,
    fewest_to_change,
    off_diagonal,
    pairs_of,
)

ROOT_COUNT = 838
LONGEST_REACH_KM = 14.5  # that format 0's guard time allows
_SEQUENCE_LENGTH = 839
_SEQUENCE_US = 800
_DELAY_SPREAD_US = 5.2
_GUARD_SAMPLES = 2
_PREAMBLES = 64
_CYCLIC_SHIFTS = (13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419)  # TS 36.211
_GROWTH = 1.3  # of a cell's radius, for which roots are left free where there are enough


def roots_needed(radius_km: float) -> int:
    """For a cell's 64 preambles, each shifted by more than the round trip and the delay spread.

    >>> [roots_needed(km) for km in (1, 3, 5, 10)]
    [2, 3, 4, 8]
    """
    delay_us = 20 * radius_km / 3 + _DELAY_SPREAD_US
    need = math.ceil(delay_us * _SEQUENCE_LENGTH / _SEQUENCE_US) + _GUARD_SAMPLES
    shift = next((shift for shift in _CYCLIC_SHIFTS if shift >= need), _SEQUENCE_LENGTH)
    return math.ceil(_PREAMBLES / (_SEQUENCE_LENGTH // shift))


@dataclass(frozen=True)
class RootProblem:
    neighbours: sparse.csr_array  # symmetric, and 1 for neighbours
    radii_km: np.ndarray
    current: np.ndarray  # each cell's first root, or UNSET
    locked: np.ndarray
    places_km: np.ndarray  # complex

    @cached_property
    def counts(self) -> np.ndarray:
        return np.array([*map(roots_needed, self.radii_km)])

    @cached_property
    def must_differ(self) -> sparse.csr_array:
        return off_diagonal(self.neighbours + self.neighbours @ self.neighbours)

    def clashes(self, roots: np.ndarray) -> Pairs:
        """The roots of a cell go on from 837 to 0."""
        i, j = pairs_of(self.must_differ)
        ahead = (roots[j] - roots[i]) % ROOT_COUNT
        share = (ahead < self.counts[i]) | (ROOT_COUNT - ahead < self.counts[j])
        share &= (roots[i] != UNSET) & (roots[j] != UNSET)
        return sorted(zip(i[share].tolist(), j[share].tolist(), strict=True))


def _least_by_root(firsts: np.ndarray, counts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each root, the least value of the cells that use it."""
    least = np.full(ROOT_COUNT, np.inf)
    is_set = firsts != UNSET
    for step in range(counts.max(initial=0)):
        using = is_set & (step < counts)
        np.minimum.at(least, (firsts[using] + step) % ROOT_COUNT, values[using])
    return least


def _best_first_root(problem: RootProblem, roots: np.ndarray, cell: int, roomy: np.ndarray) -> int:
    """Clear of its neighbours, then of theirs, and used as far away as can be, with room to grow."""
    hops = np.full(roots.size, 3.0)
    hops[columns_of(problem.must_differ, cell)] = 2
    hops[columns_of(problem.neighbours, cell)] = 1
    apart_km = np.abs(problem.places_km - problem.places_km[cell])
    starts = ROOT_COUNT - problem.counts[cell] + 1

    def least_in_span(counts: np.ndarray, values: np.ndarray) -> np.ndarray:
        by_root = np.pad(_least_by_root(roots, counts, values), (0, _PREAMBLES), "wrap")
        return sliding_window_view(by_root, counts[cell]).min(1)[:starts]

    fewest_hops = np.minimum(least_in_span(problem.counts, hops), 3)
    is_another = np.arange(starts) != problem.current[cell]
    return int(np.lexsort((-least_in_span(roomy, apart_km), is_another, -fewest_hops))[0])


def solve_roots(problem: RootProblem) -> np.ndarray:
    """Each cell's first root. As few as possible change, and clashes remain if roots run short."""
    current = problem.current
    clashes = problem.clashes(current)
    free = fewest_to_change(clashes, problem.locked, current == UNSET, np.zeros(current.size))
    roots = np.where(free, UNSET, current)
    roomy = np.array([roots_needed(_GROWTH * km) for km in problem.radii_km])
    for cell in sorted(np.flatnonzero(free).tolist(), key=lambda cell: -problem.counts[cell]):
        roots[cell] = _best_first_root(problem, roots, cell, roomy)
    is_no_better = (current != UNSET).all() and len(problem.clashes(roots)) >= len(clashes)
    return current if is_no_better else roots
