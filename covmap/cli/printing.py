"""Results to stdout; progress, warnings and errors to stderr. No markup, so names stay as written."""

import logging
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from covmap.core.notices import logger
from covmap.core.progress import Advance, Progress

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str = "") -> None:
    print(_CONTROL.sub(" ", text))


def complain(text: str) -> None:
    sys.stdout.flush()
    print(_CONTROL.sub(" ", text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str], label: str = "") -> None:
    for warning in dict.fromkeys(warnings):
        complain(f"Warning: {label}{warning}")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(record.getMessage())


def show_notices() -> None:
    logger.handlers = [_Notices()]
    logger.propagate = False
    logger.setLevel(logging.INFO)


def number(value: float | None, places: int = 1) -> str:
    return "–" if value is None or value != value else f"{round(value, places) + 0.0:,.{places}f}"


def numbers(values: Iterable[float | None], places: int = 1) -> list[str]:
    return [number(value, places) for value in values]


def percent(share: float | None) -> str:
    return "–" if share is None or share != share else f"{100 * share:.1f} %"


def table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: Sequence[int] = (0,)
) -> None:
    """Print aligned columns: those in `text_columns` to the left, the others to the right."""
    lines = [
        [str("–" if cell is None else cell).replace("\n", " ") for cell in row]
        for row in (headers, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines if any(headers) else lines[1:]:
        cells = (
            c.ljust(w) if i in text_columns else c.rjust(w)
            for i, (c, w) in enumerate(zip(line, widths, strict=True))
        )
        say("  " + "  ".join(cells).rstrip())


def column_table(columns: Mapping[str, Iterable[Any]], text_columns: Sequence[int] = (0,)) -> None:
    """Print a table that is given as the cells under each header."""
    table(list(columns), zip(*columns.values(), strict=True), text_columns)


class Bars(Progress):
    """A bar for each stage on a terminal; a line for each in a log."""

    def __init__(self) -> None:
        super().__init__()
        self._display: Any = None

    @contextmanager
    def bar(self, name: str, total: float) -> Iterator[Advance]:
        if not sys.stderr.isatty():
            complain(f"{name}...")
            yield lambda _amount: None
            return
        from rich import console, progress

        is_outermost = self._display is None
        if is_outermost:
            columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn()
            timing = progress.TaskProgressColumn(), progress.TimeElapsedColumn()
            self._display = progress.Progress(
                *columns, *timing, console=console.Console(stderr=True), transient=True
            )
            self._display.start()
        task = self._display.add_task(name, total=total if total > 1 else None)
        try:
            yield lambda amount: self._display.advance(task, amount)
        finally:
            self._display.remove_task(task)
            if is_outermost:
                self._display.stop()
                self._display = None


@contextmanager
def on_terminal() -> Iterator[list[str]]:
    """Show the progress and notes of the public functions, and collect their warnings."""
    from covmap.api.arguments import Listener, listening

    warnings: list[str] = []

    class Terminal(Listener):
        def progress(self) -> Progress:
            return Bars()

        def note(self, message: str) -> None:
            say(message)

        def warn(self, message: str) -> None:
            warnings.append(message)

    with listening(Terminal()):
        yield warnings
