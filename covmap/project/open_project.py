"""A config kept open: its current and saved state, and the steps to undo."""

import threading
from collections import deque
from collections.abc import Hashable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from covmap.core.errors import CovmapError, InputError
from covmap.core.memory import return_freed_memory
from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.run import run_job
from covmap.engine.runner import Runner, Settings, open_runner
from covmap.engine.tasks.masts import Keys
from covmap.inputs.config.sources import Source, changed_settings
from covmap.inputs.edits import Context, Edit, edited_records
from covmap.inputs.scenario import Scenario, load_scenario, with_records
from covmap.inputs.tables.reader import Record
from covmap.outputs.folder import ResultFolder
from covmap.project.state import Memory, ProjectState

SETTINGS_PLACE = "the settings"
_TRIMMED_FROM_BYTES = 1.1e9
_SLACK_BYTES = 0.3e9  # or each change would fetch its memory from the system again
_MOST_UNDONE = 2000
# Their masts stay at hand, for readers that are still at work and for a quick undo.
_STATES_KEPT = 4


class Draft(NamedTuple):
    """All that the user can change."""

    source: Source  # for the settings; the records stand in for its stations
    records: list[Record]


class OpenProject:
    """With `is_interactive`, it may have no stations, and new loads wait for `settle`."""

    def __init__(
        self,
        start: Scenario | Source,
        settings: Settings,
        progress: Progress,
        is_interactive: bool = False,
    ) -> None:
        """A bare source starts a project without stations."""
        self.opened = start if isinstance(start, Scenario) else None
        self.draft = self.saved_draft = (
            Draft(start.source, start.records) if isinstance(start, Scenario) else Draft(start, [])
        )
        self.folder = self.draft.source.folder
        self.lock = threading.RLock()
        self.compared: dict[str, ProjectState] = {}  # other networks, whose masts must stay
        self._is_interactive = is_interactive
        self._undone: deque[Draft] = deque(maxlen=_MOST_UNDONE)
        self._redone: list[Draft] = []
        self._recent: deque[Job] = deque(maxlen=_STATES_KEPT)
        self._memory = Memory()
        self._trimmed_from_bytes = _TRIMMED_FROM_BYTES
        self._keys: dict[Hashable, Keys] = {}
        self.state: ProjectState | None = None
        with ExitStack() as stack:
            self.runner: Runner = stack.enter_context(open_runner(settings, self.folder, progress))
            self.runner.memo = self._memory.demand
            self.state = self.saved = self._computed(self.opened) if self.opened else None
            self.runner.progress = Progress()
            self._resources = stack.pop_all()
        self.is_open = True

    def close(self) -> None:
        with self.lock:
            self.is_open = False
            self._resources.close()
            self._memory.levels.clear()
            self._memory.demand.clear()

    @property
    def current(self) -> ProjectState:
        if self.state is None:
            raise InputError("there is no map yet; add a site, or import a spreadsheet")
        return self.state

    @property
    def scenario(self) -> Scenario:
        return self.current.job.scenario

    @property
    def context(self) -> Context:
        if self.state is None:
            return Context.of_source(self.draft.source)
        return Context.of_scenario(self.scenario)

    @property
    def can_undo(self) -> bool:
        return bool(self._undone)

    @property
    def can_redo(self) -> bool:
        return bool(self._redone)

    @property
    def unsaved_settings(self) -> dict[str, Any]:
        return changed_settings(self.saved_draft.source, self.draft.source)

    @property
    def is_changed(self) -> bool:
        """Against what was opened or last saved."""
        now, then = (
            [(r.values, r.extra) for r in d.records] for d in (self.draft, self.saved_draft)
        )
        return now != then or bool(self.unsaved_settings)

    def _computed(self, scenario: Scenario, may_put_off_loads: bool = False) -> ProjectState:
        before = self.state
        if before is None or scenario.terrain is not before.job.scenario.terrain:
            self._keys = {}
        if before and scenario.source is not before.job.scenario.source:
            before = None
        job = Job(scenario, self._keys, like=before.job if before else None)
        return ProjectState(job, self.runner, self._memory, before, may_put_off_loads)

    def _scenario_of(self, draft: Draft) -> Scenario | None:
        progress = self.runner.progress
        if self._is_interactive and not draft.records:
            return None
        if self.state and draft.source is self.scenario.source:
            return with_records(self.scenario, draft.records, progress)
        return load_scenario(draft.source, progress, records=draft.records)

    def _show(self, scenario: Scenario | None, may_put_off_loads: bool) -> None:
        """Nothing changes unless all goes well."""
        if not self.is_open:
            raise CovmapError("the project is closed; open it again")
        keys = self._keys
        try:
            state = self._computed(scenario, may_put_off_loads) if scenario else None
            self._recent.extend([self.state.job] if self.state else [])
            self.state = state
        except BaseException:
            self._keys = keys
            raise
        finally:
            self._tidy()

    def _tidy(self) -> None:
        states = [self.state, self.saved, *self.compared.values()]
        self.runner.release([*(state.job for state in states if state), *self._recent])
        process = psutil.Process()
        if process.memory_info().rss > self._trimmed_from_bytes:
            return_freed_memory()
            self._trimmed_from_bytes = max(
                _TRIMMED_FROM_BYTES, process.memory_info().rss + _SLACK_BYTES
            )

    def _move_to(self, draft: Draft) -> None:
        scenario = self._scenario_of(draft)
        self._show(scenario, self._is_interactive)
        self.draft = draft._replace(records=scenario.records) if scenario else draft

    def settle(self) -> None:
        """Compute the loads, if they were put off."""
        with self.lock:
            if self.state and self.state.has_old_loads:
                self._show(self.scenario, may_put_off_loads=False)

    def apply(self, edits: Iterable[Edit] = (), settings: dict[str, Any] | None = None) -> None:
        """All of them as one step, or none. `settings` are new values for the config's dotted keys."""
        with self.lock:
            before = self.draft
            source = before.source.changed(settings, SETTINGS_PLACE) if settings else before.source
            context = Context.of_source(source) if settings else self.context
            self._move_to(Draft(source, edited_records(context, before.records, edits)))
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
            before = self.draft
            self._move_to(source[-1])
            source.pop()
            target.append(before)

    def mark_saved(self) -> None:
        with self.lock:
            self.settle()
            self.saved_draft = self.draft
            self.saved = self.state

    def compare_with(self, others: dict[str, Source]) -> None:
        """Compute other configs, which take the place of those in `compared`."""
        with self.lock:
            try:
                scenarios = {n: load_scenario(s, self.runner.progress) for n, s in others.items()}
                self.compared = {
                    name: ProjectState(Job(scenario), self.runner, self._memory, None)
                    for name, scenario in scenarios.items()
                }
            finally:
                self._tidy()

    def export(self, folder: Path) -> dict[str, Any]:
        """Write the usual results, and return their summary."""
        with self.lock, ResultFolder(folder) as results:
            self.runner.progress.seconds.clear()
            return run_job(self.current.job, self.runner, results)
