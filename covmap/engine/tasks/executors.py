"""What an executor of tasks does, and the one that runs them on this machine's threads."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

from covmap.core.errors import InputError

Task = Callable[[Any, Any], Any]
"""A plain function of the job that all tasks share and one small argument."""


class Executor(Protocol):
    workers: int
    is_local: bool

    def map(self, task: Task, work: Any, arguments: Sequence[Any]) -> Iterator[Any]:
        """Results in the order of the arguments, so that sums do not depend on timing."""

    def prepare(self, folder: Path, inputs: Iterable[str]) -> None:
        """Make sure that tasks can write to the folder and read the inputs."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """The kernels, numpy and GDAL all release the GIL."""

    is_local = True

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"--workers is {workers}; give 1 or more")
        self.workers = workers or available_cores()

    def each(self, function: Callable[[Any], Any], arguments: Sequence[Any]) -> Iterator[Any]:
        if self.workers == 1 or len(arguments) < 2:
            yield from map(function, arguments)
            return
        pool = ThreadPoolExecutor(self.workers)
        try:
            yield from pool.map(function, arguments)
        finally:
            pool.shutdown(cancel_futures=True)

    def map(self, task: Task, work: Any, arguments: Sequence[Any]) -> Iterator[Any]:
        return self.each(lambda argument: task(work, argument), arguments)

    def prepare(self, folder: Path, inputs: Iterable[str]) -> None:
        pass
