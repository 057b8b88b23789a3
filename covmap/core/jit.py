"""The decorator for numba kernels, with a disk cache that cannot go stale or stop an import.

Kernels live in files named `*_kernels.py`. numba's own cache misses edits to a callee in another
file, so the cache folder is named after a hash of all those files.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from covmap.core.files import source_digest, user_cache_dir
from covmap.core.notices import announce_once

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. A literal passed to a helper would make numba compile it once more.
boolean: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
float64: Callable[[Any], float] = np.float64

# Kernels allocate nothing, so they need no reference counting, which would tax every call that
# passes an array. No fastmath: it breaks NaN tests and bit-for-bit repeatability.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


class _ForgivingCache(FunctionCache):
    """A damaged or unwritable cache costs a compilation, never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # numba's public method first imports its whole compiler and scipy: 0.3 s that
            # kernels without allocation have no use for.
            loaded = getattr(self, "_load_overload", super().load_overload)(sig, target_context)
        except Exception:
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            announce_once("Compiling for this machine; this takes some seconds, and is kept.")
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def _kernel_dir() -> str:
    home = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir() / "kernels")
    return str(home / f"covmap-{source_digest('*_kernels.py')}")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT
        return function
    config: Any = numba.config
    users_dir, config.CACHE_DIR = config.CACHE_DIR, _kernel_dir()
    try:
        with suppress(RuntimeError):  # nowhere to write: compile in every process
            compiled._cache = _ForgivingCache(function)
    finally:
        config.CACHE_DIR = users_dir
    return cast(Function, compiled)


def subkernel(function: Function, **options: Any) -> Function:
    """Compile a part of a kernel. With no way in from Python, it compiles much faster."""
    options |= _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return subkernel(function, forceinline=True)
