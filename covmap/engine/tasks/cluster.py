"""Tasks on Dask distributed. The job goes through a file; a task carries its path and a window."""

import logging
import os
import pickle
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from covmap.core.errors import CovmapError, InputError, some
from covmap.core.files import replacing, source_digest
from covmap.engine.tasks.executors import Task

CONNECT_TIMEOUT_S = 5
WORKERS_TIMEOUT_S = 20
_SHARED_STORAGE = (
    "every worker needs the inputs, the output folder and COVMAP_CACHE_DIR on shared storage, at "
    "the same paths"
)


@lru_cache(maxsize=2)
def _load_job(path: str) -> Any:
    return pickle.loads(Path(path).read_bytes())


def _run(task: Task, job_path: str, argument: Any) -> Any:
    try:
        work = _load_job(job_path)
    except OSError:  # a worker that joined after the check
        raise CovmapError(f"a worker cannot see {job_path}; {_SHARED_STORAGE}") from None
    return task(work, argument)


def _inspect(folder: str, inputs: list[str]) -> tuple[str, list[str]]:
    unseen = [path for path in inputs if not os.access(path, os.R_OK)]
    if not os.access(folder, os.W_OK):
        unseen.append(folder)
    return source_digest(), unseen


class Cluster:
    is_local = False

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._folder = Path()
        self.workers = sum(client.nthreads().values())

    @contextmanager
    def _talking(self) -> Iterator[None]:
        """Dask has many ways to fail once the scheduler is gone."""
        from distributed.comm import CommClosedError

        try:
            yield
        except Exception as error:
            is_lost = (
                isinstance(error, CancelledError | CommClosedError)
                or self._client.status != "running"
            )
            if isinstance(error, CovmapError) or not is_lost:
                raise
            raise CovmapError(f"lost the scheduler at {self._address}; run again") from None

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except OSError:
            raise CancelledError from None

    def prepare(self, folder: Path, inputs: Iterable[str]) -> None:
        self._folder = folder
        try:
            with self._talking():
                reports = self._client.run(_inspect, str(folder), list(inputs))
        except CovmapError:
            raise
        except Exception as error:
            raise CovmapError(
                f"the workers cannot run covmap ({error}); install it on each"
            ) from None
        for worker, (code, unseen) in reports.items():
            if unseen:
                raise CovmapError(
                    f"the worker {worker} cannot see {some(unseen, 3)}; {_SHARED_STORAGE}"
                )
            if code != source_digest():
                raise CovmapError(
                    f"the worker {worker} has another covmap; install the same on each"
                )

    def _result(self, future: Any) -> Any:
        """Dask would wait for ever for a worker to come back."""
        import distributed

        alone_since = None
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                alone_since = None if self._has_workers() else alone_since or time.monotonic()
                if alone_since and time.monotonic() - alone_since > WORKERS_TIMEOUT_S:
                    raise CovmapError("all workers are gone; start some, and run again") from None
            except distributed.KilledWorker:
                raise CovmapError(
                    "one task keeps killing its worker; give workers more memory"
                ) from None

    def map(self, task: Task, work: Any, arguments: Sequence[Any]) -> Iterator[Any]:
        job_path = self._folder / f"{uuid.uuid4().hex}.job"
        with replacing(job_path) as part:
            part.write_bytes(pickle.dumps(work))
        futures = []
        try:
            with self._talking():
                submit = self._client.submit
                futures += [submit(_run, task, str(job_path), a, pure=False) for a in arguments]
                futures.reverse()
                while futures:
                    yield self._result(futures.pop())  # released at once, so it is never run again
        finally:
            if futures and self._client.status == "running":
                with suppress(Exception):  # the failure that led here is the one to report
                    self._client.cancel(futures)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Its client logs a traceback for each failure that covmap reports in a line."""
    names = (
        ()
        if os.environ.get("COVMAP_DEBUG")
        else ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
    )
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install covmap with its `cluster` extra"
        ) from None
    with _quiet_dask(), _client_of(distributed, address) as client:
        yield Cluster(client, address)


@contextmanager
def _client_of(distributed: Any, address: str) -> Iterator[Any]:
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise CovmapError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give "
            "its address like tcp://host:8786"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=WORKERS_TIMEOUT_S)
        except TimeoutError:
            raise CovmapError(
                f"the scheduler has no workers; start some with `dask worker {address}`"
            ) from None
        yield client
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.close()
