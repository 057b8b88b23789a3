"""The command line: options and printing. Commands import what they need, so `--help` is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import FunctionType

from covmap.cli import interrupts
from covmap.core.errors import CovmapError, InputError, describe
from covmap.core.imports import leave_out

_COMMAND_MODULES = ("calibration", "links", "maps", "planning", "radio")


def run_command(arguments: list[str]) -> int:
    """The exit status: 0 done, 2 bad input, 1 anything else."""
    for module in ["maps"] if arguments[:1] == ["run"] else _COMMAND_MODULES:
        import_module(f"covmap.cli.{module}")  # it adds commands, which typer takes its time over
    from covmap.cli.options import app
    from covmap.cli.printing import complain, show_notices

    show_notices()
    try:
        app(arguments, prog_name="covmap")
    except SystemExit as stop:
        if stop.code != 130:
            return int(stop.code or 0)
        complain(interrupts.last_words(stop))
    except BrokenPipeError:
        pass
    except (CovmapError, MemoryError) as error:
        complain(f"Error: {describe(error)}")
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        if interrupts.was_signalled():
            raise
        if os.environ.get("COVMAP_DEBUG"):
            import traceback

            traceback.print_exc()
        complain(f"Error: {describe(error)}. Set COVMAP_DEBUG=1 for details, and please report it.")
    return 1


def _tune_process() -> None:
    """Settings that only the owner of a process may make. None changes a result."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin against ours
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it searches every package for them
    gc.set_threshold(200_000, 50, 50)  # imports make many objects and little garbage
    sys.setswitchinterval(0.0005)  # or a thread in Python starves one that is between numpy calls
    if sys.platform == "linux":
        import ctypes

        # glibc returns numpy's temporaries to the system at once, only to fault them in again.
        trim_threshold, mmap_threshold, most_arenas = -1, -3, -8
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(trim_threshold, 96 * 2**20)
            mallopt(mmap_threshold, 16 * 2**20)
            mallopt(most_arenas, 1)  # so that what one thread has freed serves the others


def _with_roomy_stack(function: Callable[[list[str]], int]) -> Callable[[list[str]], int]:
    """Python keeps its frames in chunks of 16 kB, and frees one as soon as it is left. A hot loop on
    the border between two maps and unmaps memory at each call, which has cost imports 0.3 s. A
    frame that claims a great deal of room gets one large chunk, in which all later ones fit."""
    code = function.__code__.replace(co_stacksize=2**17)
    return FunctionType(code, function.__globals__)


def _exit(status: int) -> None:
    """Without taking every module apart, which costs a small run a twentieth of its time."""
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)


def main() -> None:
    try:
        interrupts.listen()
        _tune_process()
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
        if sys.argv[1:2] == ["run"]:
            # folium and pyogrio load these for features that no writer uses.
            leave_out("pandas", "geopandas", "pyarrow")
        status = _with_roomy_stack(run_command)(sys.argv[1:])
        interrupts.ignore()
    except BaseException as error:
        if not (interrupts.was_signalled() or isinstance(error, KeyboardInterrupt)):
            raise
        interrupts.ignore()
        print(interrupts.last_words(error), file=sys.stderr)
        status = 1
    _exit(status)
