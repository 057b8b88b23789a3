"""Ctrl-C and SIGTERM: tidy up, and say in one line what became of the results."""

import _thread
import os
import signal
import sys
import threading
import time
from typing import Any

from covmap.core.errors import Interrupted

_PATIENCE_S = 2.0  # a double press must not break off the tidying up
_signalled_at: list[float] = []


def _stop(*_: Any) -> None:
    if not _signalled_at:
        _signalled_at.append(time.monotonic())
        raise KeyboardInterrupt
    if time.monotonic() - _signalled_at[0] > _PATIENCE_S:
        os.write(2, b"Interrupted again. The next command on these results tidies up.\n")
        os._exit(1)


def _raise_again(report: Any) -> None:
    """Repeat an interrupt that Python would print and drop: one in a destructor or a C callback."""
    if not isinstance(report.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(report)
        return
    _signalled_at.clear()
    threading.Timer(0.02, _thread.interrupt_main, [signal.SIGTERM]).start()


def listen() -> None:
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as in a background job
        signal.signal(signal.SIGINT, _stop)
    sys.unraisablehook = _raise_again


def ignore() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)


def was_signalled() -> bool:
    """Whether an interrupt came. Extension modules turn one during their import into other errors."""
    return bool(_signalled_at)


def last_words(error: BaseException | None) -> str:
    """What to say after an interrupt. It is sought down the chain, as typer hides it in an exit."""
    while error is not None and not isinstance(error, Interrupted):
        error = error.__context__
    return f"Interrupted. {error or 'Earlier results are as they were.'}"
