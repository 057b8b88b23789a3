"""The decorators that make numba kernels.

Kernels live in files named `*_kernels.py`, because their cache is named after a hash of those.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import overload, register_jitable

from covmap.core.errors import CovmapError
from covmap.core.jit import lane_arithmetic, lane_memory  # noqa: F401 (they teach numba lanes)
from covmap.core.jit.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. A literal passed to a helper would make numba compile it once more.
boolean: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
float64: Callable[[Any], float] = np.float64

# No fastmath: it breaks NaN tests and bit-for-bit repeatability.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy"}
_CACHE = KernelCache()


def kernel(function: Function) -> Function:
    """Compile a function when it is first called, and keep its code. It runs without the GIL."""
    compiled = _CACHE.jit(function, _OPTIONS)
    if compiled is function:
        raise CovmapError("covmap's kernels cannot run as plain Python; unset NUMBA_DISABLE_JIT")

    @wraps(function)
    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except OSError:  # it is compiled now, but the disk had no room to keep it
            return compiled(*arguments)
        finally:
            _CACHE.finish_saving()

    # Another kernel that calls this one gets a copy of its own.
    overload(call, _OPTIONS | {"forceinline": False}, strict=False)(lambda *_: function)
    return cast(Function, call)


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return register_jitable(**_OPTIONS, forceinline=True)(function)
