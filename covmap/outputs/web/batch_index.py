"""index.html: a batch's maps with their key figures."""

import os
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from covmap.core.errors import describe, writing
from covmap.outputs.templating import render


class Entry(NamedTuple):
    label: str
    folder: Path
    summary: dict[str, Any] | None
    error: Exception | None
    was_reached: bool = True  # if not, the summary is an earlier run's


def _link(folder: Path, root: Path) -> str:
    target = folder / ("map.html" if (folder / "map.html").exists() else "summary.json")
    try:
        return "./" + quote(Path(os.path.relpath(target, root)).as_posix())
    except ValueError:  # on Windows, no relative path leads to another drive
        return target.absolute().as_uri()


def write_index(path: Path, root: Path, entries: list[Entry]) -> None:
    runs = []
    for entry in entries:
        fault = describe(entry.error) if entry.error else None
        runs.append(entry._asdict() | {"link": _link(entry.folder, root), "fault": fault})
    with writing(root):
        path.write_text(render("index.html", runs=runs), "utf-8")
