"""A scenario kept open: its current and saved state, and the steps to undo."""

import itertools
import os
import shutil
import threading
from collections import deque
from collections.abc import Hashable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from covmap.core.errors import CovmapError, InputError, writing
from covmap.core.files import digest
from covmap.core.grid import Grid
from covmap.core.memory import return_freed_memory
from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.population import PeopleRaster
from covmap.engine.run import run_job
from covmap.engine.runner import Settings, open_runner
from covmap.engine.summary import run_warnings
from covmap.engine.tasks.masts import Keys
from covmap.engine.traffic import under_traffic
from covmap.inputs.edits import Edit, Rebuilder, edited
from covmap.inputs.scenario import Scenario
from covmap.inputs.tables.reader import Record
from covmap.outputs.folder import ResultFolder
from covmap.outputs.tables.spreadsheets import write_station_file
from covmap.project.state import Memory, ProjectState

_TRIMMED_FROM_BYTES = 1.1e9
_MOST_UNDONE = 2000
_STATES_KEPT = (
    4  # whose masts stay at hand, for readers that are still at work and for a quick undo
)


class OpenProject:
    def __init__(self, scenario: Scenario, settings: Settings, progress: Progress) -> None:
        self.opened = scenario
        self.lock = threading.RLock()
        self._undone: deque[list[Record]] = deque(maxlen=_MOST_UNDONE)
        self._redone: list[list[Record]] = []
        self._recent: deque[Job] = deque(maxlen=_STATES_KEPT)
        self._people: dict[Grid, tuple[PeopleRaster, float]] = {}
        self._memory = Memory()
        self._keys = dict[Hashable, Keys]()
        with ExitStack() as stack:
            self._runner = stack.enter_context(
                open_runner(settings, scenario.source.folder, progress)
            )
            self._rebuilder = Rebuilder(scenario)
            self.current = self.saved = self._computed(scenario, None)
            self._runner.progress = Progress()
            self._resources = stack.pop_all()
        self.is_open = True

    def close(self) -> None:
        with self.lock:
            self.is_open = False
            self._resources.close()
            self._memory.levels.clear()

    def _residents(self, scenario: Scenario) -> tuple[PeopleRaster, float] | None:
        """Where they live on the scenario's grid, and how many are on the map."""
        grid = scenario.grid
        if scenario.population and grid not in self._people:
            path = self._runner.workspace.folder / f"people-{digest(grid)}"
            raster = PeopleRaster.spread(scenario.population, grid, grid.box, path)
            self._people[grid] = raster, raster.on_map(scenario)
        return self._people.get(grid)

    def _computed(self, scenario: Scenario, before: ProjectState | None) -> ProjectState:
        if before and scenario.terrain is not before.job.scenario.terrain:
            self._keys = {}
        job = Job(scenario, self._keys)
        runner = self._runner
        with writing(runner.workspace.folder):
            losses, masts = runner.path_losses(job)
            people, residents = self._residents(scenario) or (None, None)
        loaded = under_traffic(scenario, losses, runner, people)
        state = ProjectState(job, loaded.losses, people, residents, self._memory)
        state.fill(before, runner)
        state.warnings = scenario.warnings + loaded.warnings + runner.warnings * (before is None)
        if before is None or state.tally.km2["no terrain"] > before.tally.km2["no terrain"]:
            state.warnings += run_warnings(scenario, state.tally, masts)
        state.masts_computed = sum(not mast.reused for mast in masts)
        return state

    @property
    def records(self) -> list[Record]:
        return self.current.job.scenario.records

    @property
    def can_undo(self) -> bool:
        return bool(self._undone)

    @property
    def can_redo(self) -> bool:
        return bool(self._redone)

    @property
    def is_changed(self) -> bool:
        """Against what was opened or last saved."""
        now, then = (
            [(r.values, r.extra) for r in s.job.scenario.records]
            for s in (self.current, self.saved)
        )
        return now != then

    def _move_to(self, records: list[Record]) -> None:
        """Nothing changes unless all goes well."""
        if not self.is_open:
            raise CovmapError("the project is closed; open it again")
        try:
            state = self._computed(self._rebuilder.scenario_of(records), self.current)
            self._recent.append(self.current.job)
            self.current = state
        finally:
            in_use = [self.current.job, self.saved.job, *self._recent]
            self._runner.release(in_use)
            for grid in self._people.keys() - {job.scenario.grid for job in in_use}:
                self._people.pop(grid)[0].path.unlink(missing_ok=True)
            if psutil.Process().memory_info().rss > _TRIMMED_FROM_BYTES:
                return_freed_memory()

    def apply(self, edits: Iterable[Edit]) -> None:
        """All of them as one step, or none."""
        with self.lock:
            before = self.records
            self._move_to(edited(self.opened, before, edits))
            self._undone.append(before)
            self._redone.clear()

    def undo(self) -> None:
        self._step(self._undone, self._redone, "undo")

    def redo(self) -> None:
        self._step(self._redone, self._undone, "redo")

    def _step(self, source: Any, target: Any, verb: str) -> None:
        with self.lock:
            if not source:
                raise InputError(f"there is nothing to {verb}")
            before = self.records
            self._move_to(source[-1])
            source.pop()
            target.append(before)

    def is_input(self, path: Path, files: Iterable[Path] | None = None) -> bool:
        files = self.opened.input_files if files is None else files
        return path.exists() and any(os.path.exists(each) and path.samefile(each) for each in files)

    def save(self, path: Path, overwrite: bool) -> Path | None:
        """Write the stations. An input is replaced only if asked, and a copy of it is returned."""
        if path.suffix.lower() != ".csv" or path.is_dir():
            raise InputError(f"{path}: stations are saved as CSV; name a file that ends in .csv")
        with self.lock:
            copy = None
            keys = self.opened.config.stations
            if self.is_input(path):
                tables = self.opened.station_files
                is_plain = keys.model_fields_set == {"path"} and len(tables) == 1
                if not (is_plain and self.is_input(path, tables)):
                    raise InputError(
                        f"{path.name} is an input that the config would no longer read rightly; save "
                        "under another name, and put that alone under `stations:`"
                    )
                if not overwrite:
                    raise InputError(
                        f"{path.name} is an input; choose another name, or ask to overwrite it"
                    )
            if overwrite and path.exists():
                spares = (
                    path.with_name(f"{path.stem}.backup-{n}{path.suffix}")
                    for n in itertools.count(1)
                )
                with writing(copy := next(spare for spare in spares if not os.path.lexists(spare))):
                    shutil.copy2(path, copy)
            write_station_file(path, self.records)
            self.saved = self.current
            return copy

    def export(self, folder: Path) -> dict[str, Any]:
        """Write the usual results, and return their summary."""
        with self.lock, ResultFolder(folder) as results:
            scenario = self.current.job.scenario
            warnings = list(dict.fromkeys(self.opened.warnings + scenario.warnings))
            self._runner.progress = Progress()
            return run_job(Job(replace(scenario, warnings=warnings)), self._runner, results)
