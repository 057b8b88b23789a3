"""Path losses for one or several scenarios, computed once however many of them need them."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from covmap.core.errors import CovmapError, InputError
from covmap.core.progress import Progress
from covmap.engine.cache import Workspace, open_workspace
from covmap.engine.entries import map_codes
from covmap.engine.executors import Executor, Task, Threads
from covmap.engine.mast_task import MastJob, MastResult, run_mast_task
from covmap.engine.masts import Keys, Mast, cache_keys, plan_masts
from covmap.engine.tile_task import PathLosses
from covmap.inputs.scenario import Scenario
from covmap.network.layers import LAYERS, Layer, layer_for
from covmap.network.merge import MastLosses
from covmap.network.network import Network
from covmap.network.path_codes import quantity_count

_CURE_FOR_LACK_OF = {
    "uplink": "set `standard`, or receiver.power_dbm and base_sensitivity_dbm",
    "ofdm": "set `standard: lte` or `standard: nr`",
    "pci": "give the LTE stations a `pci`",
    "buildings": "give `buildings:`",
}
_BASE_MEMORY_BYTES = 400e6  # libraries, remembered terrain, and the web map's pictures


@dataclass(frozen=True)
class Settings:
    """How to compute. None of it changes a result."""

    workers: int | None = None
    use_cache: bool = True
    scheduler: str | None = None
    tile_pixels: int = 384


@dataclass
class Plan:
    """What a scenario will compute, known before any of it is."""

    scenario: Scenario

    def __post_init__(self) -> None:
        self.network = Network(self.scenario.stations, self.scenario.criteria)
        names = [layer.name for layer in self.layers]
        if any(station.propagation.has_interferer_loss for station in self.scenario.stations):
            names.append("interferer_excess_db")
        self.quantities = quantity_count(names)
        self.masts = plan_masts(self.scenario, self.quantities)

    @cached_property
    def applies(self) -> set[str]:
        return {"", *self.network.features, *["buildings"] * (self.scenario.buildings is not None)}

    @property
    def bands(self) -> list[str]:
        """Those that get layers of their own: none if there is only one."""
        return list(self.network.bands) if len(self.network.bands) > 1 else []

    def opening_layer(self, band: str | None = None) -> str:
        """RSRP for LTE and NR, unless the config lists the layers."""
        is_ofdm = all(s.ofdm for s in self.scenario.stations if band in (None, s.band))
        layers = self.layers if band is None else self.layers_of(band)
        if is_ofdm and self.scenario.config.output.layers is None:
            return "rsrp_dbm"
        return layers[0].name if layers else ""

    def layers_of(self, band: str) -> list[Layer]:
        applies = self.applies - self.network.features | self.network.band_features[band]
        return [each for each in self.layers if each.only_with in applies and not each.across_bands]

    @cached_property
    def layers(self) -> list[Layer]:
        """Those that the user gets."""
        scenario = self.scenario
        names = scenario.config.output.layers
        if names is None:
            names = [
                name
                for name, layer in LAYERS.items()
                if layer.only_with in self.applies and (self.bands or not layer.across_bands)
            ]
        elif "buildings" in self.applies and "qgis" in scenario.config.output.formats:
            names = [*names, "indoor"]  # the project draws the buildings from it
        for name in names:
            if (feature := LAYERS[name].only_with) not in self.applies:
                place, cure = scenario.source.place("output", "layers"), _CURE_FOR_LACK_OF[feature]
                raise InputError(f"{place}: no station has what {name} needs; {cure}")
        return [layer_for(name, len(scenario.stations)) for name in dict.fromkeys(names)]

    @cached_property
    def keys(self) -> list[Keys]:
        return cache_keys(self.masts, self.scenario.terrain)

    @cached_property
    def path_pixels(self) -> int:
        return sum(mast.viewpoint.box.pixels for mast in self.masts)

    @property
    def working_bytes(self) -> float:
        return 2 * self.quantities * self.path_pixels + self._layer_bytes

    @property
    def result_bytes(self) -> float:
        return 0.45 * self._layer_bytes  # typical compression, overviews included

    @property
    def _layer_bytes(self) -> float:
        pixels = min(self.scenario.grid.box.pixels, self.path_pixels)
        layers = [*self.layers, *(layer for band in self.bands for layer in self.layers_of(band))]
        return pixels * sum(1 if layer.is_class else 4 for layer in layers)

    def memory_bytes(self, workers: int) -> float:
        terrain = self.scenario.terrain
        one_mast = max(
            mast.viewpoint.box.pixels * (2 * self.quantities + 12)
            + 6 * (2 * mast.viewpoint.disc.radius_m / terrain.dem.cell_m) ** 2
            for mast in self.masts
        )
        return (
            _BASE_MEMORY_BYTES
            + 110e6 * workers
            + one_mast * (workers if len(self.masts) >= 2 * workers else 1)
        )


@dataclass
class Session:
    settings: Settings
    executor: Executor
    workspace: Workspace
    progress: Progress
    warnings: list[str]
    upcoming: list[Plan] = field(default_factory=list)  # their models ride along on shared sweeps
    results: dict[str, MastResult] = field(default_factory=dict)  # by key, for entries at hand

    @property
    def threads(self) -> Threads:
        return Threads(self.settings.workers)

    def map(self, stage: str, task: Task, job: Any, arguments: Sequence[Any]) -> Iterator[Any]:
        with self.progress.stage(stage, len(arguments)) as advance:
            for result in self.executor.map(task, job, arguments):
                yield result
                advance(1)

    def _check_resources(self, plan: Plan, sweeps: list[dict[str, Mast]]) -> None:
        import psutil

        new = [m for s in sweeps for key, m in s.items() if not self.workspace.is_cached(key)]
        needed_bytes = sum(2 * mast.quantities * mast.viewpoint.box.pixels for mast in new)
        if needed_bytes > (free_bytes := shutil.disk_usage(self.workspace.folder).free):
            raise CovmapError(
                f"the run needs {needed_bytes / 1e6:,.0f} MB in {self.workspace.folder.parent}, "
                f"but the disk has {free_bytes / 1e6:,.0f} MB free; free some space, move "
                "COVMAP_CACHE_DIR, or raise grid.resolution_m"
            )
        memory_bytes = plan.memory_bytes(self.executor.workers)
        if self.executor.is_local and memory_bytes > psutil.virtual_memory().total:
            raise InputError(
                f"the run needs about {memory_bytes / 1e9:.0f} GB of memory, more than this "
                "machine has; reduce radius_km or --workers, or raise grid.resolution_m"
            )

    def _sweeps_for(self, plan: Plan) -> list[dict[str, Mast]]:
        sweeps: dict[str, dict[str, Mast]] = {}
        for other in (plan, *self.upcoming):
            for mast, keys in zip(other.masts, other.keys, strict=True):
                if keys.loss not in self.results and (other is plan or keys.sweep in sweeps):
                    sweeps.setdefault(keys.sweep, {}).setdefault(keys.loss, mast)

        def neighbourhood(masts: dict[str, Mast]) -> tuple[int, int]:
            box = next(iter(masts.values())).viewpoint.box
            return box.top // 1024, box.left

        return sorted(sweeps.values(), key=neighbourhood)  # neighbours share decoded DEM blocks

    def path_losses(self, plan: Plan) -> tuple[PathLosses, list[MastResult]]:
        """Compute or reuse the plan's path losses."""
        scenario, workspace, executor = plan.scenario, self.workspace, self.executor
        at_hand = set(self.results)
        sweeps = self._sweeps_for(plan)
        self._check_resources(plan, sweeps)
        executor.prepare(workspace.folder, scenario.terrain.files)
        if executor.is_local and len(sweeps) < 2 * executor.workers:  # few masts: split each one
            job = MastJob(scenario.terrain, workspace, sweeps, executor.workers)
            with self.progress.stage("Terrain and path loss", len(sweeps)) as advance:
                for number in range(len(sweeps)):
                    self.results |= run_mast_task(job, number)
                    advance(1)
        else:
            job = MastJob(scenario.terrain, workspace, sweeps)
            for results in self.map(
                "Terrain and path loss", run_mast_task, job, range(len(sweeps))
            ):
                self.results |= results

        grid, masts, outcomes = scenario.grid, [], []
        for mast, keys in zip(plan.masts, plan.keys, strict=True):
            box, result = mast.viewpoint.box, self.results[keys.loss]
            codes = partial(map_codes, workspace.path(keys.loss), (*box.shape, plan.quantities))
            masts.append(
                MastLosses(codes, box.moved(-grid.origin[0], -grid.origin[1]), mast.stations)
            )
            outcomes.append(MastResult(result.note, result.reused or keys.loss in at_hand))
        return PathLosses(
            grid=grid,
            network=plan.network,
            masts=masts,
            quantities=plan.quantities,
            area=scenario.area,
            buildings=scenario.buildings,
            tile_pixels=self.settings.tile_pixels,
        ), outcomes

    def release(self, in_use: Sequence[Plan] = ()) -> None:
        """Drop the entries that neither these plans nor the upcoming ones need."""
        needed = {keys.loss for plan in (*in_use, *self.upcoming) for keys in plan.keys}
        for key in self.results.keys() - needed:
            self.workspace.path(key).unlink(missing_ok=True)
            del self.results[key]


@contextmanager
def _open_executor(settings: Settings) -> Iterator[Executor]:
    if settings.scheduler is None:
        yield Threads(settings.workers)
    else:
        from covmap.engine.cluster import connect

        with connect(settings.scheduler) as cluster:
            yield cluster


@contextmanager
def open_session(settings: Settings, scratch: Path, progress: Progress) -> Iterator[Session]:
    """`scratch` holds the working files if the cache is off."""
    warnings: list[str] = []
    with (
        open_workspace(settings.use_cache, scratch, warnings) as workspace,
        _open_executor(settings) as executor,
    ):
        yield Session(
            settings=settings,
            executor=executor,
            workspace=workspace,
            progress=progress,
            warnings=warnings,
        )
