"""The editor's state between requests, and what its page can ask for."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from covmap.core.errors import CovmapError, InputError
from covmap.editor import views
from covmap.editor.folder import inside
from covmap.editor.painting import Painter
from covmap.editor.places import Backdrop, backdrop_of
from covmap.editor.steps import checked_settings, replacing_all
from covmap.editor.wording import in_page_words
from covmap.editor.work.jobs import Jobs
from covmap.editor.work.watch import Cancelled, Watch
from covmap.inputs.config.sources import Source, changed_settings
from covmap.inputs.scenario import load_scenario
from covmap.project.journal import Journal
from covmap.project.open_project import SETTINGS_PLACE, OpenProject
from covmap.project.saving import ConfigFile, is_among, save_stations, without_stations
from covmap.project.state import ProjectState

_SCENARIO = "scenario "  # before a name, to tell it from "current" and "saved"


class StaleError(CovmapError):
    """A request that was made for an earlier state, as from another tab."""


class ExistsError(CovmapError):
    pass


class EditorState:
    def __init__(self, project: OpenProject, has_config_file: bool) -> None:
        self.project = project
        self.config_file = ConfigFile(project)
        self.painter = Painter()
        self.jobs = Jobs()
        self.activity: Watch | None = None  # of the action that the page is waiting for
        self.comparison: list[str] | None = None
        self.is_closing = False
        self._has_config_file = has_config_file
        self._journal = Journal(project)
        self._save_as = f"{self.config_file.path.stem}_stations.csv"
        self._written: set[Path] = set()
        self._backdrop: tuple[Source, Backdrop | None] | None = None
        self._waiting: set[object] = set()  # actions, for which the loads can wait
        self._cancelled = threading.Event()
        self._serials = itertools.count(time.time_ns() // 1000)  # so that no restart repeats one
        self.revision = next(self._serials)
        self.notice = self._journal.restore()
        if project.state:
            self.painter.recolour(project.state)

    def close(self) -> None:
        self.jobs.close()
        self._journal.close()

    def _backdrop_for(self, source: Source) -> Backdrop | None:
        if self._backdrop is None or self._backdrop[0] is not source:
            self._backdrop = source, backdrop_of(source)
        return self._backdrop[1]

    @property
    def backdrop(self) -> Backdrop | None:
        if state := self.project.state:
            return Backdrop(state.grid, state.job.scenario.terrain)
        try:
            return self._backdrop_for(self.project.draft.source)
        except InputError:  # the first site will say what is wrong with the terrain
            return None

    def _side(self, name: str) -> ProjectState | None:
        project = self.project
        return ({"current": project.state, "saved": project.saved} | project.compared).get(name)

    @property
    def sides(self) -> list[ProjectState | None]:
        """What the difference is taken from, and to."""
        return [*map(self._side, self.comparison or ("saved", "current"))]

    def page_state(self) -> dict[str, Any]:
        with self.project.lock:
            folder = self.project.folder
            return views.page_state(self.project, self.painter, self.backdrop) | {
                "revision": self.revision,
                "notice": self.notice and in_page_words(self.notice, folder),
                "saveAs": self._save_as,
                "scenarios": self.config_file.scenarios,
                "comparison": self.comparison and views.comparison(self.comparison, self.sides),
            }

    @contextmanager
    def _watched(self, should_stop: Callable[[], bool]) -> Iterator[None]:
        self.activity = self.project.runner.progress = Watch(
            lambda: self.is_closing or should_stop()
        )
        try:
            yield
        finally:
            self.activity = None

    def cancel_action(self) -> None:
        self._cancelled.set()

    def act(self, revision: int, action: Callable[[], str | None]) -> dict[str, Any]:
        """Do something to the state that the page has seen, and return the new one."""
        self._waiting.add(action)
        with self.project.lock:
            self._waiting.discard(action)
            if revision != self.revision:
                raise StaleError(
                    "The network was changed in another tab, and is now shown as it is. Try again."
                )
            self._cancelled.clear()
            with self._watched(self._cancelled.is_set):
                self.notice = action()
            self.revision = next(self._serials)
            try:
                self._journal.write()
            except CovmapError as error:
                self.notice = f"Unsaved changes will not survive a restart: {error}"
            return self.page_state()

    def settle(self) -> dict[str, Any] | None:
        """Compute the loads that were put off. None if the next change came first."""
        with self.project.lock, self._watched(lambda: bool(self._waiting)), suppress(Cancelled):
            self.project.settle()
            return self.page_state()
        return None

    def configure(self, asked: dict[str, Any]) -> None:
        settings = checked_settings(self.project, asked)
        if self.project.state is None and any(key.startswith("dem") for key in settings):
            backdrop_of(self.project.draft.source.changed(settings, SETTINGS_PLACE))
        self.project.apply(settings=settings)

    def _save_stations(self, name: str, overwrite: bool) -> tuple[Path, Path | None]:
        """Under the name that the editor itself gives, the config's own file is replaced unasked."""
        project = self.project
        path = inside(project.folder, name)
        is_new = path not in self._written
        is_usual = name == self._save_as and is_among(path, project.scenario.station_files)
        if path.is_file() and is_new and not (overwrite or is_usual):
            raise ExistsError(f"{name} exists. Replace it? A copy of it will be kept.")
        copy = save_stations(project, path, overwrite=True, keeps_copy=is_new)
        self._written.add(path)
        self._save_as = name
        return path, copy

    def save(self, name: str, overwrite: bool) -> str:
        project = self.project
        stations = inside(project.folder, name) if project.state else None
        text = self.config_file.revised(stations) if self._has_config_file else None
        project.settle()
        saved = [name] if stations else []
        copies = [self._save_stations(name, overwrite)[1]] if stations else []
        source = project.draft.source
        if text is not None:
            copies.append(self.config_file.write(text))
            saved.append(self.config_file.path.name)
            source = (
                source.changed({"stations": name}, "") if stations else without_stations(source)
            )
        project.mark_saved()
        self._journal.rebase(source)
        notice = f"Saved {' and '.join(saved) or 'nothing, as there are no cells'}."
        notice += "".join(f" What was there is kept as {copy.name}." for copy in copies if copy)
        return (
            notice
            if text is not None
            else f"{notice} Settings that come from Python are not saved."
        )

    def export(self, name: str) -> str:
        path = inside(self.project.folder, name)
        self.project.export(path)
        return f"The results are in {path}"

    def keep_scenario(self, name: str, overwrite: bool) -> str:
        path = self.config_file.scenario_path(name)
        if not overwrite and (path.exists() or path.with_suffix(".csv").exists()):
            raise ExistsError(f"There is a scenario “{name}”. Replace it?")
        self.config_file.keep_scenario(name)
        self.compare(None)
        return f"Kept as “{name}”, in {path.name}."

    def open_scenario(self, name: str) -> str:
        project = self.project
        source = self.config_file.scenario(name)
        records = load_scenario(source, project.runner.progress).records
        project.apply(
            replacing_all(project, records), changed_settings(project.draft.source, source)
        )
        return f"This is now the scenario “{name}”. Undo brings back what was here."

    def delete_scenario(self, name: str) -> None:
        self.config_file.delete_scenario(name)
        self.compare(None)

    def compare(self, names: list[str] | None) -> None:
        """Each is "current", "saved", or "scenario " and a name."""
        if "saved" in (names or ()) and self.project.saved is None:
            raise InputError("nothing is saved yet; compare with a scenario")
        others = [name for name in names or () if name not in ("current", "saved")]
        self.project.compare_with(
            {name: self.config_file.scenario(name.removeprefix(_SCENARIO)) for name in others}
        )
        self.comparison = names
