"""One job at a time in the background, on the network as it was when the job began."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from covmap.core.errors import Findings, InputError, describe
from covmap.core.progress import Progress
from covmap.editor.wording import in_page_words
from covmap.editor.work.watch import Cancelled, Watch
from covmap.engine.runner import Settings
from covmap.inputs.scenario import Scenario

_PATIENCE_S = 3.0


class Task(NamedTuple):
    """What a job works on."""

    scenario: Scenario
    settings: Settings
    progress: Progress
    findings: Findings


class Outcome(NamedTuple):
    shown: dict[str, Any]
    document: Path | None = None  # a page that it wrote
    proposed: list[Any] | None = None  # changes, of a plan


class Jobs:
    def __init__(self) -> None:
        self.outcomes: dict[str, Outcome] = {}  # the latest of each kind
        self.finished = 0  # counts up, so that the page knows when to ask for them
        self._running: tuple[str, Watch, threading.Event] | None = None
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()

    @property
    def running(self) -> dict[str, Any] | None:
        running = self._running
        return running and {"kind": running[0]} | running[1].shown

    def start(
        self, kind: str, work: Callable[[Task], Outcome], scenario: Scenario, settings: Settings
    ) -> None:
        stop = threading.Event()
        watch = Watch(stop.is_set)
        task = Task(scenario, settings, watch, Findings())
        with self._lock:
            if self._running:
                raise InputError("another task is running; wait for it, or cancel it")
            self._running = kind, watch, stop
            thread = threading.Thread(target=self._run, args=(kind, work, task, stop), daemon=True)
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
            thread.start()

    def _run(
        self, kind: str, work: Callable[[Task], Outcome], task: Task, stop: threading.Event
    ) -> None:
        folder = task.scenario.source.folder
        try:
            outcome = work(task)
        except Cancelled:
            return
        except Exception as error:  # the page is the only place to tell of it
            outcome = Outcome({"error": in_page_words(describe(error), folder)})
        known = task.scenario.warnings
        warnings = [
            in_page_words(each, folder) for each in task.findings.warnings if each not in known
        ]
        with self._lock:
            if not stop.is_set():
                self.outcomes[kind] = outcome._replace(shown=outcome.shown | {"warnings": warnings})
                self.finished += 1
                self._running = None

    def cancel(self) -> None:
        """A solver may work on for a while, but nothing comes of it."""
        with self._lock:
            if self._running:
                self._running[2].set()
            self._running = None

    def close(self) -> None:
        self.cancel()
        for thread in self._threads:
            thread.join(_PATIENCE_S)
