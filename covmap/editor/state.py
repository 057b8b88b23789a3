"""The editor's state between requests, and what its page can ask for."""

import itertools
import os
import threading
import time
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from covmap.core.errors import CovmapError, InputError
from covmap.editor import views
from covmap.editor.guard import inside
from covmap.inputs.config.station_schema import PATH_FIELDS
from covmap.inputs.edits import Addition, Change, Edit, FieldError, Removal, copied_fields
from covmap.outputs.palettes import Palette, palettes_for
from covmap.outputs.station_colours import station_colours
from covmap.project.journal import Journal
from covmap.project.open_project import OpenProject
from covmap.project.state import ProjectState


class Step(BaseModel):
    """`copy` makes a new site at `fields`' lat and lon, and `copy_cell` another cell on the same site."""

    action: Literal["change", "remove", "copy", "copy_cell"]
    ids: list[str] = Field(min_length=1)
    fields: dict[str, str | float | bool | None] = {}
    columns: dict[str, str] = {}


class StaleError(CovmapError):
    """A request that was made for an earlier state, as from another tab."""


class ExistsError(CovmapError):
    pass


def _unused(stem: str, taken: Container[str | None]) -> str:
    names = (f"{stem}{number}" for number in itertools.count(1))
    return next(name for name in names if name not in taken)


class EditorState:
    def __init__(self, project: OpenProject) -> None:
        self.project = project
        self._journal = Journal(project)
        self._folder = project.opened.source.folder
        self._written: set[Path] = set()
        self._colours: dict[str, str] = {}
        self._coloured: ProjectState | None = None
        self._palettes: dict[tuple[ProjectState, str | None], dict[str, Palette]] = {}
        self._painting = threading.RLock()
        self._serials = itertools.count(time.time_ns() // 1000)  # so that no restart repeats one
        self.revision = next(self._serials)
        self.notice = self._journal.restore()
        self.recolour()

    def close(self) -> None:
        self._journal.close()

    def _colour(self, state: ProjectState, views_: list[Any]) -> None:
        with self._painting:
            colours = station_colours(len(state.ids), views_, [*map(self._colours.get, state.ids)])
            self._colours |= dict(zip(state.ids, colours, strict=True))
            self._palettes = {}

    def recolour(self) -> dict[str, str]:
        """Part the colours of stations whose areas have come to touch. It takes a look at every pixel."""
        with self._painting:
            state = self.project.current
            if state is not self._coloured:
                self._colour(state, [state.of_band(band) for band in (None, *state.job.bands)])
                self._coloured = state
            return dict(self._colours)

    def palettes(self, state: ProjectState, band: str | None) -> dict[str, Palette]:
        with self._painting:
            if (state, band) not in self._palettes:
                if not self._colours.keys() >= set(state.ids):
                    self._colour(state, [])
                colours = [self._colours[name] for name in state.ids]
                legends = self.project.opened.config.output.legends
                self._palettes = {
                    key: each for key, each in self._palettes.items() if key[0] is state
                }
                self._palettes[state, band] = palettes_for(
                    state.losses.network, colours, legends, band
                )
            return self._palettes[state, band]

    def page_state(self) -> dict[str, Any]:
        with self.project.lock:
            state = self.project.current
            self.palettes(state, None)
            shown = views.page_state(
                self.project, lambda band: self.palettes(state, band), self._colours
            )
            return shown | {"revision": self.revision, "notice": self.notice}

    def act(self, revision: int, action: Callable[[], str | None]) -> dict[str, Any]:
        """Do something to the state that the page has seen, and return the new one."""
        with self.project.lock:
            if revision != self.revision:
                raise StaleError(
                    "The network was changed in another tab, and is now shown as it is. Try again."
                )
            self.notice = action()
            self.revision = next(self._serials)
            try:
                self._journal.write()
            except CovmapError as error:
                self.notice = f"Unsaved changes will not survive a restart: {error}"
            return self.page_state()

    def _checked(self, fields: dict[str, Any]) -> dict[str, Any]:
        """A path must be in the project's folder, or in use already."""
        checked = dict(fields)
        for key in filter(fields.get, PATH_FIELDS):
            name = str(fields[key])
            in_use = {record.values.get(key) for record in self.project.opened.records}
            known = {os.path.normpath(path): path for path in in_use if path}
            try:
                path = known.get(os.path.normpath(self._folder / name)) or inside(
                    self._folder, name
                )
            except InputError as error:
                raise FieldError("", {key: str(error)}) from None
            checked[key] = str(path)
        return checked

    def _copies(self, step: Step) -> list[Edit]:
        records = {record.values["id"]: record for record in self.project.records}
        sites = {record.values.get("site") for record in records.values()}
        site = _unused("New ", sites)
        taken = set(records)
        edits: list[Edit] = []
        for name in step.ids:
            if name not in records:
                raise InputError(f"no station {name!r}")
            fields = copied_fields(self.project.scenario, records[name])
            if step.action == "copy":
                fields["site"] = site
            fields["id"] = _unused(f"{site}-" if step.action == "copy" else f"{name}-", taken)
            taken.add(fields["id"])
            edits.append(Addition(fields | self._checked(step.fields), records[name].extra))
        return edits

    def edit(self, step: Step) -> None:
        edits: list[Edit]
        if step.action == "change":
            edits = [Change(name, self._checked(step.fields), step.columns) for name in step.ids]
        else:
            edits = [*map(Removal, step.ids)] if step.action == "remove" else self._copies(step)
        self.project.apply(edits)

    def save(self, name: str, overwrite: bool) -> str:
        path = inside(self._folder, name)
        is_own = path in self._written and not self.project.is_input(path)
        if path.is_file() and not (overwrite or is_own):
            raise ExistsError(f"{name} exists. Replace it? A copy of it will be kept.")
        copy = self.project.save(path, overwrite)
        self._written.add(path)
        self._journal.rebase()
        use = "" if self.project.is_input(path) else f" To run it, use --set stations={name}"
        return f"Saved {name}.{f' The old file is {copy.name}.' if copy else ''}{use}"

    def export(self, name: str) -> str:
        path = inside(self._folder, name)
        self.project.export(path)
        return f"The results are in {path}"
