"""The command line: options and printing. Commands import what they need, so `--help` is quick."""

import gc
import os
import sys

from covmap.cli import interrupts
from covmap.core.errors import CovmapError, InputError, describe


def run_command(arguments: list[str]) -> int:
    """Run one command, and return the exit status: 0 done, 2 bad input, 1 anything else."""
    from covmap.cli import calibration, links, maps, planning, radio  # noqa: F401 (they add commands)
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


def main() -> None:
    try:
        interrupts.listen()
        _tune_process()
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
        status = run_command(sys.argv[1:])
        interrupts.ignore()
    except BaseException as error:
        if not (interrupts.was_signalled() or isinstance(error, KeyboardInterrupt)):
            raise
        interrupts.ignore()
        print(interrupts.last_words(error), file=sys.stderr)
        status = 1
    gc.freeze()  # or Python searches all the libraries for garbage as it ends
    sys.exit(status)
