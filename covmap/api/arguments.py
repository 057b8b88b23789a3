"""What the public functions share: reading their arguments, and reporting."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.errors import InputError
from covmap.core.progress import Progress
from covmap.inputs.config.sources import Override, Source, read_source, source_from
from covmap.inputs.files import in_memory
from covmap.inputs.files.values import parse_place
from covmap.inputs.scenario import Scenario, load_scenario

PathLike = str | os.PathLike[str]
Keys = Mapping[str, Any]


class Listener:
    """Who hears of a function's progress and warnings. The command line puts its own in place."""

    def progress(self) -> Progress:
        return Progress()

    def note(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=4)


_LISTENER: ContextVar[Listener] = ContextVar("listener")


def listener() -> Listener:
    return _LISTENER.get(Listener())


@contextmanager
def listening(other: Listener) -> Iterator[None]:
    token = _LISTENER.set(other)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def report(messages: Iterable[str]) -> list[str]:
    """Issue each warning once, and return them."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct:
        listener().warn(message)
    return distinct


def source_of(
    config: PathLike | Keys, overrides: Keys | None, first: Iterable[Override] = ()
) -> Source:
    changes: list[Any] = [*first, *dict(overrides or {}).items()]
    if isinstance(config, Mapping):
        return source_from(dict(config), "config", changes)
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"config: expected a YAML file or a dict, not a {type(config).__name__}")
    return read_source(Path(config), changes)


def scenario_of(config: PathLike | Keys, overrides: Keys | None) -> Scenario:
    return load_scenario(source_of(config, overrides), listener().progress())


@contextmanager
def table_at(table: Any, label: str) -> Iterator[Path]:
    """The path by which the readers find a table file, a DataFrame or shapes."""
    if isinstance(table, str | os.PathLike):
        yield Path(table)
    elif in_memory.is_data(table):
        frames: in_memory.Frames = {}
        name = in_memory.add(frames, label, table)
        with in_memory.holding(frames):
            yield Path(name)
    else:
        raise InputError(f"{label}: expected a file or a DataFrame, not a {type(table).__name__}")


def place_of(place: Any, label: str) -> tuple[float, float]:
    """Latitude and longitude, from `LAT,LON`, a pair in that order, or a shapely point."""
    if hasattr(place, "geom_type") and place.geom_type == "Point":
        place = place.y, place.x
    text = place if isinstance(place, str) else ";".join(map(str, np.ravel(place)))
    return parse_place(text, label)


def output_file(out: PathLike | None, inputs: Iterable[Path | None] = ()) -> Path | None:
    """Refuse, before any work, an output file that is a folder or one of the inputs."""
    if out is None:
        return None
    path = Path(out)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file name")
    if path.exists() and any(p and os.path.exists(p) and path.samefile(p) for p in inputs):
        raise InputError(f"{path} is also an input and would be lost; choose another name")
    return path


def output_table(out: PathLike | None, inputs: Iterable[Path | None] = ()) -> Path | None:
    path = output_file(out, inputs)
    if path and path.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"{path}: this command writes CSV; name the file .csv")
    return path
