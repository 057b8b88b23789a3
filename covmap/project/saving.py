"""Writing an open project: its stations, its config, and its named scenarios."""

import itertools
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from covmap.core import limits
from covmap.core.errors import InputError, suggestion, writing
from covmap.core.files import replacing
from covmap.inputs.config.sources import Source, changed_settings, read_source, source_in
from covmap.inputs.files.text import read_text
from covmap.inputs.files.yaml_file import Mapping
from covmap.outputs.tables.spreadsheets import write_station_file
from covmap.project.config_file import with_settings
from covmap.project.open_project import OpenProject

NEW_CONFIG = """\
# `covmap edit` opens this project, and `covmap run covmap.yaml` maps it.
name: New project
dem: copernicus
model:
  name: okumura_lee_fitted
"""
_SCENARIO_NAME = re.compile(r"\w(?:[\w ,+-]{0,58}\w)?")


def new_source(path: Path) -> Source:
    return source_in(NEW_CONFIG, path)


def has_no_stations(source: Source) -> bool:
    return not source.document.get("stations")


def without_stations(source: Source) -> Source:
    """In a form that is valid."""
    return source.changed({"stations": Mapping("")}, "")


def is_among(path: Path, files: Iterable[Path]) -> bool:
    return path.exists() and any(os.path.exists(each) and path.samefile(each) for each in files)


def keep_copy(path: Path) -> Path:
    spares = (path.with_name(f"{path.stem}.backup-{n}{path.suffix}") for n in itertools.count(1))
    copy = next(spare for spare in spares if not os.path.lexists(spare))
    with writing(copy):
        shutil.copy2(path, copy)
    return copy


def _refuse_input(project: OpenProject, path: Path, overwrite: bool) -> None:
    scenarios = [each for each in (project.opened, project.state and project.scenario) if each]
    if not any(is_among(path, scenario.input_files) for scenario in scenarios):
        return
    tables = scenarios[0].station_files
    is_plain = scenarios[0].config.stations.model_fields_set == {"path"} and len(tables) == 1
    if not (is_plain and is_among(path, tables)):
        raise InputError(
            f"{path.name} is an input that the config would no longer read rightly; save under "
            "another name"
        )
    if not overwrite:
        raise InputError(f"{path.name} is an input; choose another name, or ask to overwrite it")


def save_stations(
    project: OpenProject, path: Path, overwrite: bool, keeps_copy: bool
) -> Path | None:
    """An input is replaced only with `overwrite`. Returns the copy of what was there, if one is kept."""
    if path.suffix.lower() != ".csv" or path.is_dir():
        raise InputError(f"{path}: stations are saved as CSV; name a file that ends in .csv")
    with project.lock:
        _refuse_input(project, path, overwrite)
        copy = keep_copy(path) if keeps_copy and path.exists() else None
        write_station_file(path, project.draft.records)
        return copy


class ConfigFile:
    """A project's config on the disk, and the scenarios beside it, each a config of its own."""

    def __init__(self, project: OpenProject) -> None:
        self._project = project
        self.path = project.folder / project.draft.source.path.name

    @property
    def _text(self) -> str:
        return read_text(self.path, limits.YAML_BYTES) if self.path.exists() else NEW_CONFIG

    def _settings_against(self, text: str) -> dict[str, Any]:
        return changed_settings(source_in(text, self.path), self._project.draft.source)

    def revised(self, stations: Path | None) -> str:
        """Its text with the unsaved settings, and with that file as its stations."""
        text = self._text
        settings = (
            self._project.unsaved_settings if self.path.exists() else self._settings_against(text)
        )
        name = stations.relative_to(self._project.folder.resolve()).as_posix() if stations else None
        if source_in(text, self.path).document.get("stations") != (
            {"path": name} if name else None
        ):
            settings["stations"] = name
        return with_settings(text, self.path, settings) if settings else text

    def write(self, text: str) -> Path | None:
        """Returns a copy of the old file, if that said more of its stations than a file's name."""
        if self.path.exists() and text == self._text:
            return None
        old, new = (
            source_in(each, self.path).document.get("stations") for each in (self._text, text)
        )
        copy = keep_copy(self.path) if old and old != new and set(old) != {"path"} else None
        line_end = "\r\n" if self.path.exists() and b"\r\n" in self.path.read_bytes() else "\n"
        with replacing(self.path.resolve()) as part:
            part.write_text(text, "utf-8", newline=line_end)
        return copy

    @property
    def _prefix(self) -> str:
        return f"{self.path.stem}.scenario-"

    @property
    def scenarios(self) -> list[str]:
        stems = (path.stem for path in self._project.folder.glob("*.yaml"))
        names = (stem.removeprefix(self._prefix) for stem in stems if stem.startswith(self._prefix))
        return sorted(filter(_SCENARIO_NAME.fullmatch, names))

    def scenario_path(self, name: str) -> Path:
        if not _SCENARIO_NAME.fullmatch(name):
            raise InputError("a scenario's name has up to 60 letters, digits, spaces and hyphens")
        return self.path.with_name(f"{self._prefix}{name}.yaml")

    def scenario(self, name: str) -> Source:
        if name not in self.scenarios:
            raise InputError(f"no scenario {name[:60]!r}; {suggestion(name, self.scenarios)}")
        return read_source(self.scenario_path(name))

    def keep_scenario(self, name: str) -> None:
        path = self.scenario_path(name)
        stations = path.with_suffix(".csv")
        if self._project.scenario.source.frames:
            raise InputError(
                "a scenario is a config file, which cannot name a DataFrame; use files"
            )
        text = self._text
        settings = self._settings_against(text) | {"stations": stations.name, "variants": None}
        text = with_settings(text, path, settings)
        write_station_file(stations, self._project.draft.records)
        with replacing(path) as part:
            part.write_text(text, "utf-8")

    def delete_scenario(self, name: str) -> None:
        path = self.scenario(name).path
        with writing(path):
            path.unlink()
            path.with_suffix(".csv").unlink(missing_ok=True)
