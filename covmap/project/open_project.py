"""A scenario kept open: its current and saved state, and the steps to undo."""

import itertools
import os
import shutil
import threading
from collections import deque
from collections.abc import Hashable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import psutil

from covmap.core.errors import CovmapError, InputError, writing
from covmap.core.memory import return_freed_memory
from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.run import run_job
from covmap.engine.runner import Settings, open_runner
from covmap.engine.tasks.masts import Keys
from covmap.inputs.edits import Edit, edited
from covmap.inputs.scenario import Scenario, with_records
from covmap.inputs.tables.reader import Record
from covmap.outputs.folder import ResultFolder
from covmap.outputs.tables.spreadsheets import write_station_file
from covmap.project.state import Memory, ProjectState

_TRIMMED_FROM_BYTES = 1.1e9
_MOST_UNDONE = 2000
# Their masts stay at hand, for readers that are still at work and for a quick undo.
_STATES_KEPT = 4


class OpenProject:
    def __init__(self, scenario: Scenario, settings: Settings, progress: Progress) -> None:
        self.opened = scenario
        self.lock = threading.RLock()
        self._undone: deque[list[Record]] = deque(maxlen=_MOST_UNDONE)
        self._redone: list[list[Record]] = []
        self._recent: deque[Job] = deque(maxlen=_STATES_KEPT)
        self._memory = Memory()
        self._keys: dict[Hashable, Keys] = {}
        with ExitStack() as stack:
            self._runner = stack.enter_context(
                open_runner(settings, scenario.source.folder, progress)
            )
            self.current = self.saved = self._computed(scenario, None)
            self._runner.progress = Progress()
            self._resources = stack.pop_all()
        self.is_open = True

    def close(self) -> None:
        with self.lock:
            self.is_open = False
            self._resources.close()
            self._memory.levels.clear()

    def _computed(self, scenario: Scenario, before: ProjectState | None) -> ProjectState:
        if before and scenario.terrain is not before.job.scenario.terrain:
            self._keys = {}
        return ProjectState(Job(scenario, self._keys), self._runner, self._memory, before)

    @property
    def scenario(self) -> Scenario:
        return self.current.job.scenario

    @property
    def records(self) -> list[Record]:
        return self.scenario.records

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

    def _move_to(self, scenario: Scenario) -> None:
        """Nothing changes unless all goes well."""
        if not self.is_open:
            raise CovmapError("the project is closed; open it again")
        try:
            state = self._computed(scenario, self.current)
            self._recent.append(self.current.job)
            self.current = state
        finally:
            self._runner.release([self.current.job, self.saved.job, *self._recent])
            if psutil.Process().memory_info().rss > _TRIMMED_FROM_BYTES:
                return_freed_memory()

    def apply(self, edits: Iterable[Edit]) -> None:
        """All of them as one step, or none."""
        with self.lock:
            before = self.records
            self._move_to(edited(self.scenario, edits))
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
            self._move_to(with_records(self.scenario, source[-1]))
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
                copy = next(spare for spare in spares if not os.path.lexists(spare))
                with writing(copy):
                    shutil.copy2(path, copy)
            write_station_file(path, self.records)
            self.saved = self.current
            return copy

    def export(self, folder: Path) -> dict[str, Any]:
        """Write the usual results, and return their summary."""
        with self.lock, ResultFolder(folder) as results:
            self._runner.progress = Progress()
            return run_job(self.current.job, self._runner, results)
