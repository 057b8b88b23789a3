"""Several configs or variants in one go. One that fails does not stop the others."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covmap.core.errors import CovmapError, InputError, Interrupted, some
from covmap.core.files import folder_name
from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.run import run_job
from covmap.engine.runner import Settings, open_runner
from covmap.engine.tasks.executors import Threads
from covmap.inputs.config.sources import Overrides, Source, read_sources
from covmap.inputs.files.text import resolve
from covmap.inputs.scenario import load_scenario
from covmap.outputs.folder import LAST_FILE, ResultFolder


@dataclass
class Run:
    label: str
    source: Source | None = None
    folder: Path = Path()
    job: Job | None = None
    summary: dict[str, Any] | None = None
    error: Exception | None = None
    reading_s: float = 0.0


@contextmanager
def _recording(run: Run, alone: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if alone:
            raise
        run.error, run.job = error, None


def list_runs(paths: Sequence[Path], overrides: Overrides, variants: bool = True) -> list[Run]:
    runs = []
    for path in paths:
        try:
            for source in read_sources(path, overrides, variants):
                label = source.variant or path.stem
                if source.variant and len(paths) > 1:
                    label = f"{path.stem}-{source.variant}"
                runs.append(Run(label, source))
        except InputError as error:
            if len(paths) == 1:
                raise
            runs.append(Run(path.stem, error=error))
    return runs


def _own_folder(source: Source) -> Path:
    output = source.document.get("output")
    written = output.get("dir") if isinstance(output, dict) else None
    return resolve(written if isinstance(written, str) else "out", source.folder)


def _assign_folders(runs: list[Run], out: Path | None) -> Path:
    """Runs that would share a folder get a subfolder each. Returns where the index goes."""
    homes = {id(run): out or _own_folder(run.source) for run in runs if run.source}
    sharing = Counter(home.resolve() for home in homes.values())
    taken: set[tuple[Path, str]] = set()
    for run in runs:
        if run.source:
            run.folder = home = homes[id(run)]
            if run.source.variant or sharing[home.resolve()] > 1 or (out and len(runs) > 1):
                name = folder_name(run.label)
                while (home.resolve(), name.lower()) in taken:
                    name += "+"
                taken.add((home.resolve(), name.lower()))
                run.folder = home / name
    return out or next(iter(homes.values()), Path("out"))


def _published_at(run: Run) -> int | None:
    try:
        return (run.folder / LAST_FILE).stat().st_mtime_ns
    except OSError:
        return None


def _summary_on_disk(run: Run) -> dict[str, Any] | None:
    try:
        return json.loads((run.folder / LAST_FILE).read_text("utf-8"))
    except (OSError, ValueError):
        return None


def _write_index(runs: list[Run], root: Path) -> Path:
    from covmap.outputs.web.batch_index import Entry, write_index

    with ResultFolder(root, "index") as folder:
        folder.claim(["index.html"])
        rows = [
            Entry(run.label, run.folder, run.summary, run.error)
            if run.summary or run.error
            else Entry(run.label, run.folder, _summary_on_disk(run), None, was_reached=False)
            for run in runs
        ]
        write_index(folder.staging / "index.html", root, rows)
        folder.publish()
    return root / "index.html"


def _interruption(runs: list[Run], replaced: list[Run], index_root: Path | None) -> Interrupted:
    """Bring the index up to date, and say which results are new."""
    for run in replaced:
        run.summary = run.summary or _summary_on_disk(run)
    message = f"New results are in {some(str(run.folder) for run in replaced)}"
    if len(replaced) < len(runs):
        message += "; the others are as they were"
    if index_root is not None:
        with suppress(CovmapError):
            message += f". {_write_index(runs, index_root)} lists them"
    return Interrupted(f"{message}.")


def _compute(
    runs: list[Run], root: Path, alone: bool, settings: Settings, progress: Progress
) -> None:
    with (
        ResultFolder(root, "work") as work,
        open_runner(settings, work.staging, progress) as runner,
    ):
        for position, run in enumerate(runs):
            runner.upcoming = [later.job for later in runs[position + 1 :] if later.job]
            progress.seconds = {"Reading inputs": run.reading_s}
            if run.job:
                with _recording(run, alone), ResultFolder(run.folder) as folder:
                    run.summary = run_job(run.job, runner, folder)
                run.job = None
                runner.release()


def run_batch(
    runs: list[Run], out: Path | None, settings: Settings, progress: Progress
) -> Path | None:
    """A single run raises its error; in a batch, each run records its own.

    Returns the page that lists a batch.
    """
    alone = len(runs) == 1 and not (runs[0].source and runs[0].source.variant)
    root = _assign_folders(runs, out)
    threads = Threads(settings.workers)
    for run in runs:
        if run.source:
            with _recording(run, alone), progress.stage("Reading inputs"):
                run.job = Job(load_scenario(run.source, progress, threads.each))
            run.reading_s = progress.seconds.pop("Reading inputs", 0.0)
    if not any(run.job for run in runs):
        return None
    earlier = [_published_at(run) for run in runs]
    try:
        _compute(runs, root, alone, settings, progress)
        return None if alone else _write_index(runs, root)
    except KeyboardInterrupt:
        # The disk decides: the interrupt may fall between publishing a run and noting it.
        replaced = [
            r for r, at in zip(runs, earlier, strict=True) if r.summary or _published_at(r) != at
        ]
        if not replaced:
            raise
        raise _interruption(runs, replaced, None if alone else root) from None
