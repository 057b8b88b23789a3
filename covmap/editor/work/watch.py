"""Progress that the page can see, and that stops the work when asked to."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from covmap.core.errors import CovmapError
from covmap.core.progress import Advance, Progress


class Cancelled(CovmapError):
    pass


class Watch(Progress):
    def __init__(self, should_stop: Callable[[], bool]) -> None:
        super().__init__()
        self._should_stop = should_stop
        self.shown: dict[str, Any] = {"stage": "", "share": None}

    def _check(self) -> None:
        if self._should_stop():
            raise Cancelled("Cancelled. Nothing has changed.")

    @contextmanager
    def bar(self, name: str, total: float) -> Iterator[Advance]:
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            self._check()
            done += amount
            self.shown = {"stage": name, "share": min(done / total, 1) if total > 1 else None}

        advance(0)
        yield advance
