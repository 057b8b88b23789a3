"""The map as zones, each of which the same candidate sites cover."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from covmap.core.errors import Findings, InputError
from covmap.core.grid import Box
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses
from covmap.network.code_kernels import LOSS, NO_TERRAIN
from covmap.planning.sites.candidates import NO_CANDIDATE, Candidates, Goal
from covmap.planning.sites.solver import SiteProblem


@dataclass(frozen=True)
class ZoneWork:
    losses: PathLosses
    site_of: np.ndarray  # NO_CANDIDATE for a station that does not count
    has_fixed_extent: bool
    tags: np.ndarray  # a random 64-bit number per site; their sum names a set of sites
    link: str
    locked: np.ndarray


@dataclass(frozen=True)
class Zones:
    tags: np.ndarray
    covers: sparse.csr_array
    weights: np.ndarray
    whole: float  # the weight of the tile, covered or not
    lacks_terrain: bool


class _Links(NamedTuple):
    """Where one site's stations of one band close each direction."""

    down: np.ndarray
    up: np.ndarray
    both: np.ndarray


def _covered_by_site(work: ZoneWork, links: dict[tuple[int, str], _Links]) -> dict[int, np.ndarray]:
    """Where any station may receive, a site need close only the direction that the locked ones lack."""
    voting = work.losses.network.voting_bands
    locked: dict[str, tuple[Any, Any]] = {}
    for (site, band), own in links.items():
        if work.locked[site] and band in voting:
            down, up = locked.get(band, (False, False))
            locked[band] = down | own.down, up | own.up
    masks: dict[int, np.ndarray] = {}
    for (site, band), own in links.items():
        covered = getattr(own, work.link)
        if work.link == "both" and band in voting:
            down, up = locked.get(band, (False, False))
            covered = (own.down & (own.up | up)) | (own.up & down)
        masks[site] = masks.get(site, False) | covered
    return masks


def zone_task(work: ZoneWork, tile: Box) -> Zones:
    losses = work.losses
    links: dict[tuple[int, str], _Links] = {}
    reached = np.zeros(tile.shape, bool)
    lacks_terrain = np.zeros(tile.shape, bool)
    for window in losses.windows(tile):
        part = window.in_tile.slices
        lacks_terrain[part] |= window.codes[(*window.in_mast.slices, LOSS)] == NO_TERRAIN
        for number in (n for n in window.mast.stations if work.site_of[n] != NO_CANDIDATE):
            reception = window.reception(number)
            station = reception.station
            reached[part] |= reception.signal_dbm > -np.inf
            down = reception.reaches_threshold & (not station.receive_only)
            up = work.link != "down" and reception.uplink_margin_db >= 0
            if np.any(down | up):
                nothing = _Links(*np.zeros((3, *tile.shape), bool))
                own = links.setdefault((int(work.site_of[number]), station.band), nothing)
                for mask, closes in zip(own, (down, up, down & up), strict=True):
                    mask[part] |= closes
    masks = _covered_by_site(work, links)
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
    candidates: Candidates, runner: Runner, goal: Goal, noise_rise_db: float, findings: Findings
) -> tuple[SiteProblem, float]:
    """The problem, and the weight of the whole map. The rise is for LTE and NR cells that have none."""
    scenario = candidates.scenario
    job = Job(scenario)
    runner.compute_masts(job)
    stations = [
        s.with_noise_rise(noise_rise_db) if s.ofdm and s.budget.noise_rise_db is None else s
        for s in scenario.stations
    ]
    losses = runner.losses_of(job).with_stations(stations)
    if goal.by == "population":
        losses = replace(losses, people=runner.people_of(job))
    counts = [goal.band in (None, station.band) for station in scenario.stations]
    work = ZoneWork(
        losses=losses,
        site_of=np.where(counts, candidates.site_of, NO_CANDIDATE),
        has_fixed_extent=scenario.has_fixed_extent,
        tags=np.random.default_rng(0).integers(1, 2**63, candidates.locked.size, np.uint64),
        link=goal.link,
        locked=candidates.locked,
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
