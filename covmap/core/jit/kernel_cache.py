"""The folder in which numba keeps the compiled kernels.

numba misses an edit to a callee in another file, loads damaged code, and lets two processes write
under one name. So the folder is named after all the kernels' source, has a checksum, and is locked
for writing. A damaged or unwritable one costs a compilation, never the run.
"""

import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core import event

from covmap.core.files import PACKAGE_DIR, checksum, digest, user_cache_dir
from covmap.core.notices import announce_once

_LOCK_TIMEOUT_S = 30


def _folder() -> Path:
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    home = Path(settings.pop("NUMBA_CACHE_DIR", "") or user_cache_dir() / "kernels")
    settings.pop("NUMBA_NUM_THREADS", None)  # which Dask's workers may be given
    paths = sorted([*PACKAGE_DIR.rglob("*_kernels.py"), *Path(__file__).parent.glob("*.py")])
    # After a change of time or version, numba would reuse the names of files that others still read.
    sources = [(checksum(path), path.stat().st_mtime) for path in paths]
    name = digest(sources, numba.__version__, sorted(settings.items()))
    return home.absolute() / f"covmap-{name[:16]}"


class KernelCache(event.Listener):
    """Gives kernels their cache, and hears from numba when it compiles one of them."""

    def __init__(self) -> None:
        self._folder = _folder()
        self._seal = self._folder.with_suffix(".sum")
        self._lock = FileLock(self._folder.with_suffix(".lock"), _LOCK_TIMEOUT_S)
        self._kernels: set[Any] = set()
        self._is_usable = self._prepare()
        event.register("numba:compile", self)

    def _checksum(self) -> bytes:
        paths = sorted(self._folder.rglob("*.nb?"))
        return digest([(path.name, checksum(path)) for path in paths]).encode()

    def _prepare(self) -> bool:
        """Empty the folder unless it is as the last writer left it. False if it cannot be written."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._lock:
                if not self._seal.exists() or self._seal.read_bytes() != self._checksum():
                    shutil.rmtree(self._folder)
                    self._folder.mkdir(exist_ok=True)
                    self._seal.write_bytes(self._checksum())
        except OSError:
            return False
        return os.access(self._folder, os.W_OK)

    def jit(self, function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
        config: Any = numba.config
        users_folder = config.CACHE_DIR
        config.CACHE_DIR = str(self._folder)
        try:
            compiled = numba.njit(cache=self._is_usable, **options)(function)
        finally:
            config.CACHE_DIR = users_folder
        self._kernels.add(compiled)
        return compiled

    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] in self._kernels:
            announce_once("Compiling for this machine; this takes some seconds, and is kept.")

    def on_end(self, compiling: event.Event) -> None:
        """numba saves the code next."""
        if self._is_usable and compiling.data["dispatcher"] in self._kernels:
            with suppress(OSError):  # then no checksum is noted, and the next process starts afresh
                self._lock.acquire()

    def finish_saving(self) -> None:
        """Note the new checksum and unlock the folder, if this thread has saved a kernel."""
        if self._lock.is_locked:
            with suppress(OSError):
                self._seal.write_bytes(self._checksum())
            self._lock.release(force=True)
