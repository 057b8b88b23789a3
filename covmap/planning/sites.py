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
from covmap.inputs.edits import Edit, Removal, edited
from covmap.network.code_kernels import LOSS, NO_TERRAIN
from covmap.planning.high_points import high_point_sites
from covmap.planning.proposal import Proposal, Table
from covmap.planning.site_solver import SiteChoice, SiteProblem, best_sites, cheapest_sites


@dataclass(frozen=True)
class Goal:
    count: int | None
    target_share: float | None
    by_population: bool
    seconds: float
    high_points: int  # to add as candidates


@dataclass(frozen=True)
class ZoneWork:
    losses: PathLosses
    site_of: np.ndarray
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
        for number in window.mast.stations:
            reception = window.reception(number)
            reached[part] |= reception.signal_dbm > -np.inf
            covered = reception.reaches_threshold
            if covered.any():
                mask = masks.setdefault(int(work.site_of[number]), np.zeros(tile.shape, bool))
                mask[part] |= covered
    wanted = losses.wanted(tile)
    weights = (
        losses.people.read(tile) if losses.people else reached * losses.grid.pixel_area_km2(tile)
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


def _check_goal(job: Job, goal: Goal, locked: np.ndarray) -> None:
    if (goal.count is None) == (goal.target_share is None):
        raise InputError("give either --count, or --target as a share like 0.9")
    if goal.target_share is not None and not 0 < goal.target_share <= 1:
        raise InputError(
            f"--target is {goal.target_share:g}; give a share above 0 and up to 1, like 0.9"
        )
    if goal.count is not None and not max(locked.sum(), 1) <= goal.count <= locked.size:
        raise InputError(
            f"--count is {goal.count}, but there are {locked.size} candidate sites, {locked.sum()} "
            "of them locked; the count includes locked sites, and --find adds candidates"
        )
    if goal.by_population and not job.scenario.population:
        raise InputError(
            f"{job.scenario.source.place()}: planning by population needs `population:`"
        )


def site_problem(
    job: Job, runner: Runner, goal: Goal, findings: Findings
) -> tuple[SiteProblem, np.ndarray, float]:
    """The problem, each station's site, and the weight of the whole map."""
    scenario = job.scenario
    stations = job.scenario.stations
    numbers = {
        key: number for number, key in enumerate(dict.fromkeys(s.site_key for s in stations))
    }
    site_of = np.array([numbers[station.site_key] for station in stations])
    locked = np.bincount(site_of, [s.locked for s in stations]) > 0
    costs = np.zeros(len(numbers))
    np.maximum.at(costs, site_of, [station.cost for station in stations])
    _check_goal(job, goal, locked)

    runner.compute_masts(job)
    losses = runner.losses_of(job)
    tiles = losses.tiles
    if goal.by_population:
        losses = replace(losses, people=runner.people_of(job))
        tiles = scenario.grid.box.tiles(losses.tile_pixels)  # people beyond all reach count too
    tags = np.random.default_rng(0).integers(1, 2**63, len(numbers), np.uint64)
    parts = list(
        runner.map("Coverage of each site", zone_task, ZoneWork(losses, site_of, tags), tiles)
    )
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
    return SiteProblem(covers, weights, costs, locked), site_of, sum(part.whole for part in parts)


def _solve(problem: SiteProblem, goal: Goal, whole: float) -> SiteChoice:
    if goal.count is not None:
        return best_sites(problem, goal.count, goal.seconds)
    most = problem.value(np.ones(problem.costs.size, bool))
    target = (goal.target_share or 0) * whole
    if target > most * (1 + 1e-9):
        raise InputError(
            f"--target is out of reach: all the sites together cover {most / whole:.4f}; lower it, or "
            "add sites"
        )
    return cheapest_sites(problem, min(target, most), goal.seconds)


def plan_sites(job: Job, runner: Runner, goal: Goal, findings: Findings) -> Proposal:
    edits: list[Edit] = []
    candidates = job
    if goal.high_points:
        edits += high_point_sites(job.scenario, goal.high_points)
        candidates = Job(edited(job.scenario, edits))
    problem, site_of, whole = site_problem(candidates, runner, goal, findings)
    with runner.progress.stage("Choosing sites"):
        solution = _solve(problem, goal, whole)
    chosen = solution.chosen
    pairs = zip(candidates.scenario.stations, chosen[site_of], strict=True)
    edits += [Removal(station.id) for station, is_chosen in pairs if not is_chosen]
    figures = evaluate(Job(edited(job.scenario, edits)), runner).statistics()

    cost = float(problem.costs @ chosen)
    if goal.count:
        gap = 1 - problem.value(chosen) / solution.bound
    else:
        gap = 1 - solution.bound / cost if cost else 0.0
    greedy = dict(enumerate(problem.greedy_order[1], int(problem.locked.sum())))
    curve = [{"sites": count, "share": value / whole} for count, value in greedy.items()]
    return Proposal(
        edits=edits,
        details=Table(curve, ("sites", "share")),
        before={"sites": chosen.size, "whole": whole},
        after={
            "sites": int(chosen.sum()),
            "cost": cost,
            "covered": figures["people_covered" if goal.by_population else "covered_km2"],
            "greedy": float(greedy[chosen.sum()]),
            "bound": solution.bound,
            "gap": gap,
        },
    )
