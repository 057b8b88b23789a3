"""The one way to evaluate a scenario: path losses, people, loads, noise rises, tiles and figures.

A run, an open project and the planners differ only in what becomes of the merged tiles.
"""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.errors import writing
from covmap.core.progress import Progress
from covmap.engine.job import Job, users_job
from covmap.engine.noise_rise import with_noise_rise
from covmap.engine.runner import Runner, Settings, open_runner
from covmap.engine.statistics import Extent, statistics
from covmap.engine.tasks.mast_task import MastResult
from covmap.engine.tasks.tile_task import PathLosses, TileWork
from covmap.engine.traffic import under_traffic
from covmap.engine.warnings import run_warnings
from covmap.inputs.scenario import Scenario
from covmap.network.station import Station
from covmap.network.tally import Tally


@dataclass(frozen=True)
class Evaluation:
    job: Job
    losses: PathLosses  # whose stations have the loads and noise rises that were used
    offered: np.ndarray | None  # each cell's load before it is capped at 1; None without traffic
    tally: Tally
    extent: Extent | None
    masts: list[MastResult]
    warnings: list[str]
    load_warnings: list[str]  # those of them that the loads drew

    def tally_of(self, band: str | None) -> Tally:
        """Of one band, or of all together."""
        if band is None or not self.job.bands:
            return self.tally
        return self.tally.bands.get(band) or Tally.of_nothing(self.job.network.band_features[band])

    def statistics(self, band: str | None = None) -> dict[str, Any]:
        people = self.losses.people
        return statistics(self.tally_of(band), self.extent, people.on_map if people else None)

    @property
    def band_statistics(self) -> dict[str, dict[str, Any]]:
        """By label; empty for a network of one band."""
        return {band: self.statistics(band) for band in self.job.bands}


def in_operation(job: Job, runner: Runner) -> tuple[PathLosses, np.ndarray | None, list[str]]:
    """As `under_traffic`, and the stations have their noise rise too."""
    if job.scenario.config.traffic:  # each round of loads needs every mast
        runner.compute_masts(job)
    losses = replace(runner.losses_of(job), people=runner.people_of(job))
    losses, offered, warnings = under_traffic(job, losses, runner)
    stations = with_noise_rise(losses.network.stations, job.users, runner)
    return losses.with_stations(stations), offered, warnings


def _operated_as(
    earlier: Evaluation, job: Job, runner: Runner
) -> tuple[PathLosses, np.ndarray | None, list[str]]:
    """Like `in_operation`, but each cell takes its load and noise rise from its earlier namesake."""
    before = earlier.losses.network.stations
    numbers = {station.id: number for number, station in enumerate(before)}
    stations = list(job.scenario.stations)
    offered = None if earlier.offered is None else np.zeros(len(stations))
    for number, station in enumerate(stations):
        old = numbers.get(station.id)
        if old is None or not (station.ofdm and before[old].ofdm):
            continue
        if offered is not None and earlier.offered is not None:
            offered[number] = earlier.offered[old]
            station = replace(station, load=before[old].load)
        if station.budget.noise_rise_db is None:
            station = station.with_noise_rise(before[old].budget.noise_rise_db)
        stations[number] = station
    losses = replace(runner.losses_of(job), people=runner.people_of(job))
    return losses.with_stations(stations), offered, earlier.load_warnings


def stations_in_operation(scenario: Scenario, settings: Settings) -> Sequence[Station]:
    """With the noise rises that a run gives them, for exact paths."""
    if not any(station.ofdm for station in scenario.stations):
        return scenario.stations
    scratch = Path(tempfile.gettempdir())
    with open_runner(settings, scratch, Progress()) as runner, writing(runner.workspace.folder):
        if scenario.config.traffic:
            return in_operation(Job(scenario), runner)[0].network.stations
        return with_noise_rise(scenario.stations, users_job(scenario, {}), runner)


def evaluate(
    job: Job,
    runner: Runner,
    merge: Callable[[PathLosses], Tally] | None = None,
    in_waves: bool = False,
    loads_from: Evaluation | None = None,
) -> Evaluation:
    """Compute or reuse all that the job's figures need.

    `merge` works through the tiles; by default they are only tallied. With `in_waves` it must be
    `Runner.map_tiles`, which then computes each mast just in time and drops it afterwards.
    With `loads_from`, the loads and noise rises are taken over instead of computed.
    """
    scenario = job.scenario
    with writing(runner.workspace.folder):
        if not in_waves:
            runner.compute_masts(job)
        losses, offered, load_warnings = (
            _operated_as(loads_from, job, runner) if loads_from else in_operation(job, runner)
        )
        tally = merge(losses) if merge else runner.map_tiles(job, TileWork(losses))
    masts = runner.outcomes(job)
    warnings = scenario.warnings + run_warnings(scenario, tally, masts)
    if losses.people and not losses.people.on_map:
        warnings.append("nobody lives on the map; check the extent and CRS of `population:`")
    return Evaluation(
        job=job,
        losses=losses,
        offered=offered,
        tally=tally,
        extent=runner.extent_of(losses) if scenario.has_fixed_extent else None,
        masts=masts,
        warnings=warnings + load_warnings + runner.warnings,
        load_warnings=load_warnings,
    )
