"""`covmap plan sites --by overload`: the sites that relieve an overloaded network most."""

from typing import Any

import numpy as np

from covmap.core.errors import Findings, InputError
from covmap.engine.evaluate import evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.inputs.edits import edited
from covmap.planning.proposal import Proposal, Table
from covmap.planning.sites.candidates import Candidates, Goal

RELIEF_COLUMNS = ("sites", "added", "excess_load", "overloaded_cells")
_LEAST_RELIEF = 0.01  # of one cell's capacity


def _figures(
    candidates: Candidates, chosen: np.ndarray, band: str | None, runner: Runner
) -> dict[str, Any]:
    """Of a whole run with those sites: a new one also interferes, and brings new users."""
    scenario = edited(candidates.scenario, candidates.removals(chosen))
    evaluation = evaluate(Job(scenario), runner)
    assert evaluation.offered is not None
    offered = evaluation.offered[[band in (None, s.band) for s in scenario.stations]]
    return {
        "sites": int(chosen.sum()),
        "cost": float(candidates.costs @ chosen),
        "excess_load": round(float(np.maximum(offered - 1, 0).sum()), 4),
        "overloaded_cells": int((offered >= 1).sum()),
        "covered": evaluation.statistics(band)["people_covered"],
    }


def plan_relief(candidates: Candidates, runner: Runner, goal: Goal, findings: Findings) -> Proposal:
    """Adds the best site again and again. One that does not help is not tried again."""
    scenario = candidates.scenario
    if not scenario.config.traffic:
        raise InputError(f"{scenario.source.place()}: planning by overload needs `traffic:`")
    if candidates.count is None or not candidates.locked.any():
        raise InputError(
            "planning by overload adds sites to a network; give its stations `locked: yes`, and --add"
        )
    chosen = candidates.locked.copy()
    before = now = _figures(candidates, chosen, goal.band, runner)
    steps = [now]
    hopeful = np.flatnonzero(~chosen).tolist()
    while hopeful and now["excess_load"] and chosen.sum() < candidates.count:
        trials = {}
        with runner.progress.stage("Trying sites", len(hopeful)) as advance:
            for site in hopeful:
                with_it = chosen | (np.arange(chosen.size) == site)
                trials[site] = _figures(candidates, with_it, goal.band, runner)
                advance(1)
        enough = max(now["excess_load"] - _LEAST_RELIEF, 0)
        hopeful = [site for site in hopeful if trials[site]["excess_load"] <= enough]
        hopeful.sort(key=lambda site: (trials[site]["excess_load"], candidates.costs[site]))
        if hopeful:
            best = hopeful.pop(0)
            chosen[best] = True
            now = trials[best]
            steps.append(now | {"added": candidates.names[best]})
    helps = "lowers the overload" if now["excess_load"] else "has any overload left to relieve"
    candidates.warn_if_fewer(chosen, helps, findings)
    return Proposal(candidates.edits(chosen), Table(steps, RELIEF_COLUMNS), before, now)
