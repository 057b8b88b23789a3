"""How long jobs report progress without knowing who listens."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import Any

Advance = Callable[[float], None]
Each = Callable[..., Iterable[Any]]
"""`map`, or one like it that works in threads."""


class Progress:
    """A silent listener that times each stage. The command line subclasses it to draw bars."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str, total: float = 1) -> Iterator[Advance]:
        started = perf_counter()
        with self.bar(name, total) as advance:
            yield advance
        self.seconds[name] = self.seconds.get(name, 0.0) + perf_counter() - started

    @contextmanager
    def bar(self, name: str, total: float) -> Iterator[Advance]:
        yield lambda _amount: None
