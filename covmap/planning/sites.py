"""`covmap plan sites`: which candidate sites cover the most area or people."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box
from covmap.engine.job import Job
from covmap.engine.population import PeopleRaster
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses
from covmap.network.code_kernels import LOSS, NO_TERRAIN
from covmap.network.station import Station
from covmap.planning.site_solver import SiteProblem, best_sites, cheapest_sites


@dataclass(frozen=True)
class Goal:
    count: int | None
    target_share: float | None
    by_population: bool
    seconds: float


@dataclass(frozen=True)
class ZoneWork:
    losses: PathLosses
    site_of: np.ndarray
    tags: np.ndarray  # a random 64-bit number per site; their sum names a set of sites
    people: PeopleRaster | None


@dataclass(frozen=True)
class Zones:
    tags: np.ndarray
    covers: sparse.csr_array
    weights: np.ndarray
    whole: float  # the weight of the tile, covered or not
    lacks_terrain: bool


@dataclass(frozen=True)
class SitePlan:
    stations: list[Station]
    site_count: int
    candidate_count: int
    value: float
    whole: float
    greedy_value: float
    cost: float
    bound: float
    gap: float
    curve: tuple[np.ndarray, np.ndarray]  # number of sites, and greedy choice's share


def zone_task(work: ZoneWork, tile: Box) -> Zones:
    losses = work.losses
    masks = dict[int, np.ndarray]()
    reached, lacks_terrain = np.zeros(tile.shape, bool), np.zeros(tile.shape, bool)
    for window in losses.windows(tile):
        part = window.in_tile.slices
        lacks_terrain[part] |= window.codes[(*window.in_mast.slices, LOSS)] == NO_TERRAIN
        for number, level_dbm in window.levels():
            reached[part] |= level_dbm > -np.inf
            covers = (
                level_dbm - window.fade_margin_db
                >= losses.network.stations[number].budget.mobile.sensitivity_dbm
            )
            if covers.any():
                masks.setdefault(int(work.site_of[number]), np.zeros(tile.shape, bool))[part] |= (
                    covers
                )
    wanted = losses.wanted(tile)
    weights = work.people.read(tile) if work.people else reached * losses.grid.pixel_area_km2(tile)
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

    losses, _ = runner.path_losses(job)
    grid = scenario.grid
    people = None
    if scenario.population and goal.by_population:
        people = PeopleRaster.spread(
            scenario.population, grid, grid.box, runner.workspace.folder / "people"
        )
    tags = np.random.default_rng(0).integers(1, 2**63, len(numbers), np.uint64)
    tiles = (
        grid.box.tiles(losses.tile_pixels) if people else losses.tiles
    )  # people beyond all reach count too
    parts = list(
        runner.map(
            "Coverage of each site", zone_task, ZoneWork(losses, site_of, tags, people), tiles
        )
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


def plan_sites(job: Job, runner: Runner, goal: Goal, findings: Findings) -> SitePlan:
    problem, site_of, whole = site_problem(job, runner, goal, findings)
    most = problem.value(np.ones(problem.costs.size, bool))
    with runner.progress.stage("Choosing sites"):
        if goal.count is not None:
            solution = best_sites(problem, goal.count, goal.seconds)
        elif (target := (goal.target_share or 0) * whole) <= most * (1 + 1e-9):
            solution = cheapest_sites(problem, min(target, most), goal.seconds)
        else:
            raise InputError(
                f"--target is out of reach: all the sites together cover {most / whole:.4f}; lower "
                "it, or add sites"
            )
    chosen = solution.chosen
    values = np.array(problem.greedy_order[1])
    value = problem.value(chosen)
    cost = float(problem.costs @ chosen)
    locked_count = int(problem.locked.sum())
    gap = 1 - value / solution.bound if goal.count else 1 - solution.bound / cost if cost else 0.0
    return SitePlan(
        stations=[
            station
            for station, site in zip(job.scenario.stations, site_of, strict=True)
            if chosen[site]
        ],
        site_count=int(chosen.sum()),
        candidate_count=chosen.size,
        value=value,
        whole=whole,
        greedy_value=float(values[chosen.sum() - locked_count]),
        cost=cost,
        bound=solution.bound,
        gap=gap,
        curve=(locked_count + np.arange(values.size), values / whole),
    )
