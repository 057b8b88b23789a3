"""Choosing sites: greedy choice and swaps for a good plan, HiGHS for a better one and a bound."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse

EXACT_ZONES = 4_000
"""The solver gets this many of the heaviest zones one by one, and the rest in bundles."""


@dataclass(frozen=True)
class SiteProblem:
    """A zone is all the ground that one particular set of sites covers."""

    covers: sparse.csr_array  # zones by sites, 1 where it does
    weights: np.ndarray  # of the zones: km² or people
    costs: np.ndarray
    locked: np.ndarray

    def value(self, chosen: np.ndarray) -> float:
        return float(self.weights @ (self.covers @ chosen > 0))

    def gains(self, chosen: np.ndarray) -> np.ndarray:
        """What each site would add; −1 for those already chosen."""
        return np.where(chosen, -1, (self.weights * (self.covers @ chosen == 0)) @ self.covers)

    @cached_property
    def greedy_order(self) -> tuple[list[int], list[float]]:
        """The free sites in the order of their gains, and the value before the first and after each."""
        chosen = self.locked.copy()
        order = list[int]()
        values = [self.value(self.locked)]
        while not chosen.all():
            gains = self.gains(chosen)
            if gains.max() <= 0:
                rest = np.flatnonzero(~chosen).tolist()
                return order + rest, values + values[-1:] * len(rest)
            order.append(int(gains.argmax()))
            values.append(values[-1] + float(gains.max()))
            chosen[order[-1]] = True
        return order, values


@dataclass(frozen=True)
class SiteChoice:
    chosen: np.ndarray
    bound: float  # no choice has more value, or for a target less cost


def _improved_by_swaps(problem: SiteProblem, chosen: np.ndarray) -> np.ndarray:
    chosen = chosen.copy()
    improved = True
    while improved:
        improved = False
        for site in np.flatnonzero(chosen & ~problem.locked):
            chosen[site] = False
            gains = problem.gains(chosen)
            best = int(gains.argmax()) if gains.max() > gains[site] * (1 + 1e-9) else site
            chosen[best] = True
            improved = improved or best != site
    return chosen


def _bundled(
    problem: SiteProblem, known: list[np.ndarray]
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Rows A, b and bundle weights w for: A (x, y) ≤ b, each bundle's covered share being y.

    A light zone joins those with the same first and last site. For any plan S, a bundle's cover is
    at most what S gives plus each further site's gain. That holds for every x, so the solver's
    bound is a true one, and it is exact at the `known` plans.
    """
    covers, weights = problem.covers, problem.weights
    zones, sites = covers.shape
    key = (
        covers.indices[covers.indptr[:-1]].astype(np.int64) * sites
        + covers.indices[covers.indptr[1:] - 1]
    )
    heavy = np.argsort(-weights, stable=True)[:EXACT_ZONES]
    key[heavy] = -1 - np.arange(heavy.size)
    bundle = np.unique(key, return_inverse=True)[1]
    totals = np.bincount(bundle, weights)
    shares = sparse.csr_array((weights / totals[bundle], (bundle, np.arange(zones))))
    identity = sparse.eye_array(totals.size, format="csr")
    mixed = np.bincount(bundle) > 1
    blocks = [sparse.hstack([-(shares @ covers), identity])]
    limits = [np.zeros(totals.size)]
    for plan in known:
        open_zones = covers @ plan == 0
        gains = shares[mixed] @ sparse.diags_array(open_zones.astype(float)) @ covers
        blocks.append(sparse.hstack([-gains, identity[mixed]]))
        limits.append(shares[mixed] @ ~open_zones)
    return sparse.vstack(blocks).tocsr(), np.concatenate(limits), totals


def _solve(
    problem: SiteProblem, known: list[np.ndarray], count: int | None, target: float, seconds: float
) -> tuple[np.ndarray | None, float | None]:
    """The solver's plan and bound, as far as it got."""
    rows, limits, totals = _bundled(problem, known)
    sites = problem.costs.size
    scale = totals.mean()
    value = np.append(np.zeros(sites), totals / scale)
    is_site = np.append(np.ones(sites), np.zeros(totals.size))
    if count is None:
        objective = np.append(problem.costs, np.zeros(totals.size))
        goal = optimize.LinearConstraint(value, lb=target / scale)
    else:
        objective = -value
        goal = optimize.LinearConstraint(is_site, count, count)
    result = optimize.milp(
        objective,
        constraints=[optimize.LinearConstraint(rows, ub=limits), goal],
        integrality=is_site,
        bounds=optimize.Bounds(np.append(problem.locked, np.zeros(totals.size)), 1),
        options={"time_limit": seconds, "mip_rel_gap": 1e-7},
    )
    bound = result.get("mip_dual_bound")
    if bound is not None and count is not None:
        bound *= -scale
    return (None if result.x is None else result.x[:sites] > 0.5), bound


def best_sites(problem: SiteProblem, count: int, seconds: float) -> SiteChoice:
    """The `count` sites, locked ones included, with the most value."""
    greedy = problem.locked.copy()
    greedy[problem.greedy_order[0][: count - greedy.sum()]] = True
    plans = [_improved_by_swaps(problem, greedy)]
    best_gains = np.sort(np.maximum(problem.gains(plans[0]), 0))[::-1][:count]
    bound = min(problem.weights.sum(), problem.value(plans[0]) + best_gains.sum())
    found, solver_bound = _solve(problem, plans, count, 0.0, seconds)
    if found is not None:
        plans.append(_improved_by_swaps(problem, found))
    chosen = max(plans, key=problem.value)
    return SiteChoice(
        chosen,
        max(min(bound, np.inf if solver_bound is None else solver_bound), problem.value(chosen)),
    )


def _meeting_target(problem: SiteProblem, chosen: np.ndarray, target: float) -> np.ndarray:
    """Add the best value for money until the target holds; then drop what is not needed."""
    chosen = chosen.copy()
    while problem.value(chosen) < target:
        chosen[(problem.gains(chosen) / np.maximum(problem.costs, 1e-9)).argmax()] = True
    for site in sorted(
        np.flatnonzero(chosen & ~problem.locked), key=lambda site: -problem.costs[site]
    ):
        chosen[site] = False
        chosen[site] = problem.value(chosen) < target
    return chosen


def cheapest_sites(problem: SiteProblem, target: float, seconds: float) -> SiteChoice:
    """The sites of least cost with at least the target value, which all of them together must have."""
    target *= 1 - 1e-12
    plans = [_meeting_target(problem, problem.locked, target)]
    found, bound = _solve(problem, plans, None, target, seconds)
    if found is not None:
        plans.append(_meeting_target(problem, found, target))
    chosen = min(plans, key=lambda plan: (problem.costs @ plan, -problem.value(plan)))
    return SiteChoice(
        chosen, min(max(bound or 0.0, problem.costs @ problem.locked), problem.costs @ chosen)
    )
