"""index.html: a batch's maps with their key figures."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from covmap.core.errors import describe, writing
from covmap.outputs.templating import render

Entry = tuple[str, Path, dict[str, Any] | None, Exception | None]
"""A run's label and folder, and its summary or its error."""


def write_index(path: Path, root: Path, entries: list[Entry]) -> None:
    runs = []
    for label, folder, summary, error in entries:
        target = folder / ("map.html" if (folder / "map.html").exists() else "summary.json")
        link = "./" + quote(Path(os.path.relpath(target, root)).as_posix())
        runs.append(
            {"label": label, "link": link, "summary": summary, "fault": error and describe(error)}
        )
    with writing(root):
        path.write_text(render("index.html", runs=runs), "utf-8")
