"""The command line: options and printing. Commands import what they need, so `--help` is quick."""

import gc
import os
import signal
import sys
import traceback
from typing import Any, NoReturn

from covmap.core.errors import CovmapError, InputError, describe


def _interrupt(*_: Any) -> NoReturn:
    raise KeyboardInterrupt


def run_command(arguments: list[str]) -> int:
    """The exit status: 0 done, 2 bad input, 1 anything else."""
    from covmap.cli import maps, planning, radio  # noqa: F401 (they register their commands)
    from covmap.cli.options import app
    from covmap.cli.printing import complain, show_notices

    show_notices()
    try:
        app(arguments, prog_name="covmap")
    except SystemExit as stop:
        if stop.code != 130:
            return int(stop.code or 0)
        complain("Interrupted. Earlier results are as they were.")
    except BrokenPipeError:
        pass
    except (CovmapError, MemoryError) as error:
        complain(f"Error: {describe(error)}")
        return 2 if isinstance(error, InputError) else 1
    except Exception as error:
        if os.environ.get("COVMAP_DEBUG"):
            traceback.print_exc()
        complain(f"Error: {describe(error)}. Set COVMAP_DEBUG=1 for details, and please report it.")
    return 1


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin against ours
    signal.signal(signal.SIGTERM, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    gc.set_threshold(200_000, 50, 50)  # imports make many objects and little garbage
    status = run_command(sys.argv[1:])
    gc.freeze()  # spares the collection at exit
    sys.exit(status)
