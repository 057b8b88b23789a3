"""From a Python function to machine code, by numba."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numba
from numba import types

from covmap.core.errors import CovmapError
from covmap.core.jit import lane_arithmetic, lane_memory  # noqa: F401 (they teach numba lanes)
from covmap.core.jit.machine_code import ARRAY_FIELDS, MachineCode

# Kernels allocate nothing, so they need no reference counting, which would tax every call that
# passes an array. No fastmath: it breaks NaN tests and bit-for-bit repeatability.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_IN_LLVM = {"c_bool": "i8", "c_float": "float", "c_double": "double"}


def dispatcher_of(function: Callable[..., Any], is_inlined: bool) -> Any:
    dispatcher = numba.njit(**_OPTIONS, forceinline=is_inlined)(function)
    if dispatcher is function:
        raise CovmapError("covmap's kernels cannot run as plain Python; unset NUMBA_DISABLE_JIT")
    return dispatcher


def _ctypes_names(kind: Any) -> Iterator[str]:
    """In the order in which `machine_code.flattened` gives the values."""
    if isinstance(kind, types.Array):
        yield from ("c_void_p", "c_void_p", "c_int64", "c_int64", "c_void_p")
        yield from ["c_int64"] * (2 * kind.ndim)
    elif isinstance(kind, types.BaseTuple):
        for part in cast(Any, kind):
            yield from _ctypes_names(part)
    elif isinstance(kind, types.Integer):
        yield f"c_{kind.name}"
    else:
        others = {types.boolean: "c_bool", types.float32: "c_float", types.float64: "c_double"}
        yield (others | {types.none: "c_void_p"})[kind]


def _check_convention(result: Any, names: list[str]) -> None:
    """Calling code by a convention that numba has left would give wrong numbers, or crash."""
    context = result.target_context
    function_type = context.call_conv.get_function_type(
        result.signature.return_type, result.signature.args
    )
    theirs = ["*" if str(kind).endswith(("*", "ptr")) else str(kind) for kind in function_type.args]
    ours = [
        "*" if name == "c_void_p" else _IN_LLVM.get(name) or "i" + name.partition("int")[2]
        for name in names
    ]
    fields = context.data_model_manager.lookup(types.float32[::1])._fields
    if (theirs, str(function_type.return_type), fields) != (["*", "*", *ours], "i32", ARRAY_FIELDS):
        raise CovmapError(
            f"covmap cannot call what numba {numba.__version__} compiles on this machine; use a "
            "64-bit Python, and install an earlier numba or a later covmap"
        )


def compiled(dispatcher: Any, arguments: tuple[Any, ...]) -> MachineCode:
    kinds = tuple(map(numba.typeof, arguments))
    dispatcher.compile(kinds)
    result = dispatcher.overloads[kinds]
    names = [name for kind in kinds for name in _ctypes_names(kind)]
    _check_convention(result, names)
    if result.library.has_dynamic_globals:
        raise TypeError(
            f"{dispatcher.__name__} holds an address of this process, so it cannot be kept"
        )
    (returned,) = _ctypes_names(result.signature.return_type)
    return MachineCode(
        object_file=result.library.serialize_using_object_code()[2][0],
        symbol=result.fndesc.mangled_name,
        arguments=names,
        result=None if returned == "c_void_p" else returned,
    )
