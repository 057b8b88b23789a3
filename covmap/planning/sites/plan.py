"""`covmap plan sites`: which candidate sites cover the most area or people."""

from dataclasses import replace
from typing import Any

import numpy as np

from covmap.core.errors import Findings, InputError
from covmap.engine.evaluate import Evaluation, evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.inputs.edits import edited
from covmap.planning.proposal import Proposal, Table
from covmap.planning.sites.candidates import Goal, find_candidates
from covmap.planning.sites.relief import plan_relief
from covmap.planning.sites.solver import SiteChoice, SiteProblem, best_sites, cheapest_sites
from covmap.planning.sites.zones import site_problem

_LEAST_GAIN = 0.001  # of what an average candidate covers alone
_MOST_ROUNDS = 3
_SAME_RISE_DB = 0.5
_COUNTED = {"down": ["covered"], "up": ["two_way", "downlink_fails"], "both": ["two_way"]}


def _without_useless(problem: SiteProblem, chosen: np.ndarray) -> np.ndarray:
    """Drops the site that adds least, for as long as that is next to nothing."""
    chosen = chosen.copy()
    least = _LEAST_GAIN * float((problem.weights @ problem.covers).mean())
    while (chosen & ~problem.locked).any():
        alone = (problem.weights * (problem.covers @ chosen == 1)) @ problem.covers
        alone[~chosen | problem.locked] = np.inf
        if alone.min() >= least:
            break
        chosen[alone.argmin()] = False
    return chosen


def _solve(problem: SiteProblem, count: int | None, goal: Goal, whole: float) -> SiteChoice:
    if count is not None:
        best = best_sites(problem, count, goal.seconds)
        return replace(best, chosen=_without_useless(problem, best.chosen))
    most = problem.value(np.ones(problem.costs.size, bool))
    target = (goal.target_share or 0) * whole
    if target > most * (1 + 1e-9):
        raise InputError(
            f"--target is out of reach: all the sites together cover {most / whole:.4f}; lower it, or "
            "add sites"
        )
    return cheapest_sites(problem, min(target, most), goal.seconds)


def _usual_rise_db(planned: Evaluation, goal: Goal) -> float:
    pairs = zip(planned.job.scenario.stations, planned.losses.network.stations, strict=True)
    computed_db = [
        risen.budget.noise_rise_db or 0.0
        for given, risen in pairs
        if given.ofdm and given.budget.noise_rise_db is None and goal.band in (None, given.band)
    ]
    return float(np.median(computed_db)) if computed_db and goal.link != "down" else 0.0


def _covered(figures: dict[str, Any], goal: Goal) -> float:
    key = "people_{}" if goal.by == "population" else "{}_km2"
    return sum(figures.get(key.format(name), 0.0) for name in _COUNTED[goal.link])


def plan_sites(job: Job, runner: Runner, goal: Goal, findings: Findings) -> Proposal:
    scenario = job.scenario
    candidates = find_candidates(scenario, goal)
    if goal.by == "overload":
        return plan_relief(candidates, runner, goal, findings)
    rise_db = 0.0
    for _ in range(_MOST_ROUNDS):  # the uplink's noise rise depends on the sites that are chosen
        problem, whole = site_problem(candidates, runner, goal, rise_db, findings)
        with runner.progress.stage("Choosing sites"):
            solution = _solve(problem, candidates.count, goal, whole)
        edits = candidates.edits(solution.chosen)
        planned = evaluate(Job(edited(scenario, edits)), runner)
        assumed_db, rise_db = rise_db, _usual_rise_db(planned, goal)
        if abs(rise_db - assumed_db) < _SAME_RISE_DB:
            break
    chosen = solution.chosen
    candidates.warn_if_fewer(chosen, "would cover more", findings)
    if goal.target_share and not scenario.has_fixed_extent:
        findings.warn(
            "without grid.area, --target is a share of a map that is as large as radius_km makes it; "
            "set grid.area to what is to be covered"
        )
    if scenario.criteria.servers == "any" and goal.link != "up":
        findings.warn(
            "the sites are chosen, and the bound holds, for what each covers alone; `servers: any` "
            "adds to that"
        )
    cost = float(problem.costs @ chosen)
    if candidates.count:
        gap = 1 - problem.value(chosen) / solution.bound
    else:
        gap = 1 - solution.bound / cost if cost else 0.0
    locked = int(problem.locked.sum())
    greedy = dict(enumerate(problem.greedy_order[1], locked))
    curve = [{"sites": count, "share": value / whole} for count, value in greedy.items()]
    return Proposal(
        edits=edits,
        details=Table(curve, ("sites", "share")),
        before={
            "sites": chosen.size,
            "whole": whole,
            "has_fixed_extent": scenario.has_fixed_extent,
            "locked": locked,
            "link": goal.link,
            "covered": greedy[locked],
        },
        after={
            "sites": int(chosen.sum()),
            "cost": cost,
            "covered": _covered(planned.statistics(goal.band), goal),
            "bands": {band: _covered(each, goal) for band, each in planned.band_statistics.items()},
            "greedy": float(greedy[chosen.sum()]),
            "bound": solution.bound,
            "gap": gap,
        },
    )
