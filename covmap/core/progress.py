"""How long jobs report progress without knowing who listens."""

from collections.abc import Callable, Iterable, Iterator, Sequence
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

    def through(self, name: str, items: Sequence[Any]) -> Iterator[Any]:
        """The items, as a stage."""
        with self.stage(name, len(items)) as advance:
            for item in items:
                yield item
                advance(1)

    @contextmanager
    def bar(self, name: str, total: float) -> Iterator[Advance]:
        yield lambda _amount: None
