"""`covmap plan sites`: which candidate sites cover the most area or people."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box
from covmap.engine.evaluate import evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses
from covmap.inputs.edits import edited
from covmap.network.code_kernels import LOSS, NO_TERRAIN
from covmap.planning.proposal import Proposal, Table
from covmap.planning.sites.candidates import NO_CANDIDATE, Candidates, Goal, find_candidates
from covmap.planning.sites.relief import plan_relief
from covmap.planning.sites.solver import SiteChoice, SiteProblem, best_sites, cheapest_sites

_LEAST_GAIN = 0.001  # of what an average candidate covers alone


@dataclass(frozen=True)
class ZoneWork:
    losses: PathLosses
    site_of: np.ndarray  # NO_CANDIDATE for a station that does not count
    has_fixed_extent: bool
    tags: np.ndarray  # a random 64-bit number per site; their sum names a set of sites


@dataclass(frozen=True)
class Zones:
    tags: np.ndarray
    covers: sparse.csr_array
    weights: np.ndarray
    whole: float  # the weight of the tile, covered or not
    lacks_terrain: bool


def zone_task(work: ZoneWork, tile: Box) -> Zones:
    losses = work.losses
    masks: dict[int, np.ndarray] = {}
    reached, lacks_terrain = np.zeros(tile.shape, bool), np.zeros(tile.shape, bool)
    for window in losses.windows(tile):
        part = window.in_tile.slices
        lacks_terrain[part] |= window.codes[(*window.in_mast.slices, LOSS)] == NO_TERRAIN
        for number in (n for n in window.mast.stations if work.site_of[n] != NO_CANDIDATE):
            reception = window.reception(number)
            reached[part] |= reception.signal_dbm > -np.inf
            covered = reception.reaches_threshold
            if covered.any():
                mask = masks.setdefault(int(work.site_of[number]), np.zeros(tile.shape, bool))
                mask[part] |= covered
    wanted = losses.wanted(tile)
    mapped = reached | ~lacks_terrain if work.has_fixed_extent else reached
    weights = (
        losses.people.read(tile) if losses.people else mapped * losses.grid.pixel_area_km2(tile)
    )
    weights = weights if wanted is None else weights * wanted
    tags = np.zeros(tile.shape, np.uint64)
    for site, mask in masks.items():
        tags += mask * work.tags[site]
    pixels = np.flatnonzero((tags != 0) & (weights > 0))
    distinct, first, zone = np.unique(tags.ravel()[pixels], return_index=True, return_inverse=True)
    members = np.array([mask.ravel()[pixels[first]] for mask in masks.values()]).reshape(
        len(masks), distinct.size
    )
    which, rows = np.nonzero(members)
    covers = sparse.csr_array(
        (np.ones(rows.size), (rows, np.array(list(masks), int)[which])),
        (distinct.size, work.tags.size),
    )
    is_short = bool((lacks_terrain if wanted is None else lacks_terrain & wanted).any())
    return Zones(
        tags=distinct,
        covers=covers,
        weights=np.bincount(zone, weights.ravel()[pixels], distinct.size),
        whole=float(weights.sum()),
        lacks_terrain=is_short,
    )


def site_problem(
    candidates: Candidates, runner: Runner, goal: Goal, findings: Findings
) -> tuple[SiteProblem, float]:
    """The problem, and the weight of the whole map."""
    scenario = candidates.scenario
    job = Job(scenario)
    runner.compute_masts(job)
    losses = runner.losses_of(job)
    if goal.by == "population":
        losses = replace(losses, people=runner.people_of(job))
    counts = [goal.band in (None, station.band) for station in scenario.stations]
    work = ZoneWork(
        losses=losses,
        site_of=np.where(counts, candidates.site_of, NO_CANDIDATE),
        has_fixed_extent=scenario.has_fixed_extent,
        tags=np.random.default_rng(0).integers(1, 2**63, candidates.locked.size, np.uint64),
    )
    tiles = losses.tiles
    if losses.people or scenario.has_fixed_extent:  # what lies beyond all reach counts too
        tiles = scenario.grid.box.tiles(losses.tile_pixels)
    parts = list(runner.map("Coverage of each site", zone_task, work, tiles))
    if any(part.lacks_terrain for part in parts):
        findings.warn(
            "some paths leave the DEM, which understates those sites; add terrain or set grid.area"
        )
    _, first, zone = np.unique(
        np.concatenate([p.tags for p in parts]), return_index=True, return_inverse=True
    )
    if not zone.size:
        raise InputError(
            "no candidate covers anything; check the powers and receiver.sensitivity_dbm"
        )
    covers = sparse.vstack([part.covers for part in parts], format="csr")[first]
    covers.sort_indices()
    weights = np.bincount(zone, np.concatenate([part.weights for part in parts]))
    problem = SiteProblem(covers, weights, candidates.costs, candidates.locked)
    return problem, sum(part.whole for part in parts)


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


def plan_sites(job: Job, runner: Runner, goal: Goal, findings: Findings) -> Proposal:
    scenario = job.scenario
    candidates = find_candidates(scenario, goal)
    if goal.by == "overload":
        return plan_relief(candidates, runner, goal, findings)
    problem, whole = site_problem(candidates, runner, goal, findings)
    with runner.progress.stage("Choosing sites"):
        solution = _solve(problem, candidates.count, goal, whole)
    chosen = solution.chosen
    candidates.warn_if_fewer(chosen, "would cover more", findings)
    if goal.target_share and not scenario.has_fixed_extent:
        findings.warn(
            "without grid.area, --target is a share of a map that is as large as radius_km makes it; "
            "set grid.area to what is to be covered"
        )
    edits = candidates.edits(chosen)
    planned = evaluate(Job(edited(scenario, edits)), runner)
    covered = "people_covered" if goal.by == "population" else "covered_km2"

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
            "covered": greedy[locked],
        },
        after={
            "sites": int(chosen.sum()),
            "cost": cost,
            "covered": planned.statistics(goal.band)[covered],
            "bands": {band: each[covered] for band, each in planned.band_statistics.items()},
            "greedy": float(greedy[chosen.sum()]),
            "bound": solution.bound,
            "gap": gap,
        },
    )
