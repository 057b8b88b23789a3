"""The decorators for numba kernels. Once a kernel is compiled, running it needs no numba.

Importing numba and reading its cache takes as long as a small map does. So numba is only the
compiler, and its machine code is kept and called directly.

Kernels live in files named `*_kernels.py`, because the kept code is named after a hash of those.
They take arrays, numbers, None and tuples of these, and return a number or nothing.
"""

import threading
from collections.abc import Callable, Hashable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from covmap.core.jit import machine_code
from covmap.core.memo import lazy
from covmap.core.notices import announce_once

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. A literal passed to a helper would make numba compile it once more.
boolean: Callable[[Any], bool] = np.bool_  # type: ignore[assignment]
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
uint64: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
float64: Callable[[Any], float] = np.float64

_ONE_AT_A_TIME = threading.RLock()


class Kernel:
    def __init__(self, function: Callable[..., Any], is_inlined: bool) -> None:
        update_wrapper(self, function)
        self._function, self._is_inlined = function, is_inlined
        self._versions: dict[Hashable, Callable[..., Any]] = {}

    @lazy
    def _dispatcher(self) -> Any:
        from covmap.core.jit.compiler import dispatcher_of

        return dispatcher_of(self._function, self._is_inlined)

    @property
    def _numba_type_(self) -> Any:
        """How numba learns what this is, when it finds it called in another kernel."""
        return self._dispatcher._numba_type_

    def _version(self, kinds: Hashable, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        path = machine_code.path_of(self._function, kinds)
        if (code := machine_code.read(path)) is None:
            announce_once("Compiling for this machine; this takes some seconds, and is kept.")
            from covmap.core.jit.compiler import compiled

            machine_code.keep(path, code := compiled(self._dispatcher, arguments))
        return machine_code.loaded(code)

    def __call__(self, *arguments: Any) -> Any:
        kinds, values = machine_code.flattened(arguments)
        if kinds not in self._versions:
            with _ONE_AT_A_TIME:
                if kinds not in self._versions:
                    self._versions[kinds] = self._version(kinds, arguments)
        return self._versions[kinds](values)


def kernel(function: Function) -> Function:
    """Compile a function when it is first called. It runs without the GIL."""
    return cast(Function, Kernel(function, is_inlined=False))


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, Kernel(function, is_inlined=True))
