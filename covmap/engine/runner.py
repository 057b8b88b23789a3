"""Path losses for one or several scenarios, computed once however many of them need them."""

import shutil
import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from covmap.core.errors import CovmapError, InputError
from covmap.core.files import digest
from covmap.core.grid import Box
from covmap.core.memo import Memo
from covmap.core.memory import machine_bytes
from covmap.core.progress import Progress
from covmap.engine.job import TILE_PIXELS, Job
from covmap.engine.population import PeopleRaster, spread_people
from covmap.engine.statistics import Extent
from covmap.engine.tasks.cache import Workspace, open_workspace
from covmap.engine.tasks.entries import map_codes
from covmap.engine.tasks.executors import Executor, Task, Threads
from covmap.engine.tasks.mast_task import MastResult, MastWork, run_mast_task
from covmap.engine.tasks.masts import Mast
from covmap.engine.tasks.tile_task import PathLosses, TileWork, run_tile_task, tally_of
from covmap.engine.tasks.waves import peak_of, plan_waves
from covmap.network.mast_window import MastLosses
from covmap.network.tally import Tally

MAST_STAGE, TILE_STAGE = "Terrain and path loss", "Servers and interference"
_BOTH_STAGES = "Path loss, servers and interference"


@dataclass(frozen=True)
class Settings:
    """How to compute. None of it changes a result."""

    workers: int | None = None
    use_cache: bool = True
    scheduler: str | None = None
    tile_pixels: int = TILE_PIXELS


@dataclass
class Runner:
    settings: Settings
    executor: Executor
    workspace: Workspace
    progress: Progress
    warnings: list[str]
    upcoming: list[Job] = field(default_factory=list)  # their models ride along on shared sweeps
    results: dict[str, MastResult] = field(default_factory=dict)  # by key, for entries at hand
    people: dict[Hashable, PeopleRaster] = field(default_factory=dict)
    extents: dict[Hashable, Extent] = field(default_factory=dict)
    memo: Memo | None = None  # for a runner whose jobs are much alike

    @property
    def threads(self) -> Threads:
        return Threads(self.settings.workers)

    def map(self, stage: str, task: Task, work: Any, arguments: Sequence[Any]) -> Iterator[Any]:
        with self.progress.stage(stage, len(arguments)) as advance:
            for result in self.executor.map(task, work, arguments):
                yield result
                advance(1)

    def _check_resources(self, job: Job, needed_bytes: float) -> None:
        free_bytes = shutil.disk_usage(self.workspace.folder).free
        if needed_bytes > free_bytes:
            raise CovmapError(
                f"the run needs {needed_bytes / 1e6:,.0f} MB in {self.workspace.folder.parent}, "
                f"but the disk has {free_bytes / 1e6:,.0f} MB free; free some space, move "
                "COVMAP_CACHE_DIR, or raise grid.resolution_m"
            )
        memory_bytes = job.memory_bytes(self.executor.workers)
        if self.executor.is_local and memory_bytes > machine_bytes():
            raise InputError(
                f"the run needs about {memory_bytes / 1e9:.0f} GB of memory, more than this "
                "machine has; reduce radius_km or --workers, or raise grid.resolution_m"
            )

    def _sweeps_for(self, job: Job) -> list[dict[str, Mast]]:
        sweeps: dict[str, dict[str, Mast]] = {}
        for other in (job, *self.upcoming):
            for mast, keys in zip(other.masts, other.keys, strict=True):
                if keys.loss not in self.results and (other is job or keys.sweep in sweeps):
                    sweeps.setdefault(keys.sweep, {}).setdefault(keys.loss, mast)

        def neighbourhood(masts: dict[str, Mast]) -> tuple[int, int]:
            box = next(iter(masts.values())).viewpoint.box
            return box.top // 1024, box.left

        return sorted(sweeps.values(), key=neighbourhood)  # neighbours share decoded DEM blocks

    def _new_bytes(self, sweep: dict[str, Mast]) -> int:
        new = (mast for key, mast in sweep.items() if not self.workspace.is_cached(key))
        return sum(2 * mast.quantities * mast.viewpoint.box.pixels for mast in new)

    def people_of(self, job: Job) -> PeopleRaster | None:
        """The scenario's population on its map, spread once however often it is asked for."""
        scenario = job.scenario
        key = _people_key(job)
        if scenario.population and key not in self.people:
            with self.progress.stage("Counting people and districts"):
                path = self.workspace.folder / f"people-{digest(key)}"
                self.people[key] = spread_people(scenario, job.box, path)
        return self.people.get(key)

    def extent_of(self, losses: PathLosses) -> Extent:
        """Measured once however often it is asked for."""
        area = losses.area and losses.area.signature(None)
        buildings = losses.buildings and (losses.buildings.key, losses.mobile_m)
        key = losses.grid, area, buildings
        if key not in self.extents:
            tiles = losses.grid.box.tiles(losses.tile_pixels)
            parts = self.threads.each(losses.extent_of, tiles)
            self.extents[key] = Extent(*map(sum, zip(*parts, strict=True)))
        return self.extents[key]

    def losses_of(self, job: Job) -> PathLosses:
        """Where the job's path losses are. Only `map_tiles` may be given them before they are."""
        scenario = job.scenario
        grid = job.scenario.grid
        masts = []
        for mast, keys in zip(job.masts, job.keys, strict=True):
            box = mast.viewpoint.box
            codes = partial(map_codes, self.workspace.path(keys.loss), (*box.shape, job.quantities))
            masts.append(
                MastLosses(
                    keys.loss, codes, box.moved(-grid.origin[0], -grid.origin[1]), mast.stations
                )
            )
        return PathLosses(
            grid=grid,
            box=grid.box,
            network=job.network,
            masts=masts,
            quantities=job.quantities,
            area=scenario.area,
            buildings=scenario.buildings_on_map,
            tile_pixels=self.settings.tile_pixels,
            memo=self.memo,
        )

    def outcomes(self, job: Job) -> list[MastResult]:
        """Of each mast. From now on, those that were computed count as reused."""
        outcomes = [self.results[keys.loss] for keys in job.keys]
        self.results |= {key: MastResult(result.note, True) for key, result in self.results.items()}
        return outcomes

    def compute_masts(self, job: Job) -> None:
        """Compute or reuse all of the job's path losses."""
        terrain = job.scenario.terrain
        executor = self.executor
        sweeps = self._sweeps_for(job)
        self._check_resources(job, sum(map(self._new_bytes, sweeps)))
        executor.prepare(self.workspace.folder, terrain.files)
        if executor.is_local and len(sweeps) < 2 * executor.workers:  # few masts: split each one
            work = MastWork(terrain, self.workspace, sweeps, executor.workers)
            with self.progress.stage(MAST_STAGE, len(sweeps)) as advance:
                for number in range(len(sweeps)):
                    self.results |= run_mast_task(work, number)
                    advance(1)
        else:
            work = MastWork(terrain, self.workspace, sweeps)
            for results in self.map(MAST_STAGE, run_mast_task, work, range(len(sweeps))):
                self.results |= results

    def map_tiles(self, job: Job, work: TileWork) -> Tally:
        """Run the tile tasks, with the mast tasks that they need just ahead of them."""
        sweeps = self._sweeps_for(job)
        executor = self.executor
        origin = job.scenario.grid.origin
        if len(sweeps) < 2 * executor.workers:
            self.compute_masts(job)
            return tally_of(self.map(TILE_STAGE, run_tile_task, work, work.losses.tiles))
        boxes = [next(iter(s.values())).viewpoint.box.moved(-origin[0], -origin[1]) for s in sweeps]
        waves = plan_waves(boxes, work.losses.tiles, executor.workers)
        later = {keys.loss for other in self.upcoming for keys in other.keys}
        sizes = [*map(self._new_bytes, sweeps)]
        self._check_resources(job, sum(sizes) if later else peak_of(waves, sizes))
        executor.prepare(self.workspace.folder, job.scenario.terrain.files)
        jobs = (MastWork(job.scenario.terrain, self.workspace, sweeps), work)
        tally = Tally()
        seconds = dict.fromkeys((MAST_STAGE, TILE_STAGE), 1e-9)
        with self.progress.stage(_BOTH_STAGES, len(sweeps) + len(work.losses.tiles)) as advance:
            for wave in waves:
                for result, task_s in executor.map(_run_either, jobs, [*wave.tiles, *wave.sweeps]):
                    if isinstance(result, Tally):
                        tally.add(result)
                    else:
                        self.results |= result
                    seconds[TILE_STAGE if isinstance(result, Tally) else MAST_STAGE] += task_s
                    advance(1)
                spent = {key for sweep in wave.spent for key in sweeps[sweep]} - later
                self.workspace.drop(spent)
        per_task_s = self.progress.seconds.pop(_BOTH_STAGES) / sum(seconds.values())
        self.progress.seconds |= {stage: task_s * per_task_s for stage, task_s in seconds.items()}
        return tally

    def release(self, in_use: Sequence[Job] = ()) -> None:
        """Drop the working files that neither these jobs nor the upcoming ones need."""
        in_use = [*in_use, *(job.users for job in in_use if job.users)]
        needed = {keys.loss for job in (*in_use, *self.upcoming) for keys in job.keys}
        self.workspace.drop(self.results.keys() - needed)
        self.results = {key: result for key, result in self.results.items() if key in needed}
        for key in self.people.keys() - {_people_key(job) for job in in_use}:
            self.people.pop(key).path.unlink(missing_ok=True)


def _people_key(job: Job) -> Hashable:
    return id(job.scenario.population), job.scenario.grid, job.box


def _run_either(jobs: tuple[MastWork, TileWork], task: int | Box) -> tuple[Any, float]:
    """Returns the time taken too, by which the two stages share out their wall time."""
    started = time.perf_counter()
    result = run_tile_task(jobs[1], task) if isinstance(task, Box) else run_mast_task(jobs[0], task)
    return result, time.perf_counter() - started


@contextmanager
def _open_executor(settings: Settings) -> Iterator[Executor]:
    if settings.scheduler is None:
        yield Threads(settings.workers)
    else:
        from covmap.engine.tasks.cluster import connect

        with connect(settings.scheduler) as cluster:
            yield cluster


@contextmanager
def open_runner(settings: Settings, scratch: Path, progress: Progress) -> Iterator[Runner]:
    """`scratch` holds the working files if the cache is off."""
    warnings: list[str] = []
    with (
        open_workspace(settings.use_cache, scratch, warnings) as workspace,
        _open_executor(settings) as executor,
    ):
        yield Runner(
            settings=settings,
            executor=executor,
            workspace=workspace,
            progress=progress,
            warnings=warnings,
        )
