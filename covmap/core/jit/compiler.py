"""From a Python function to machine code, by numba."""

import struct
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from covmap.core.errors import CovmapError
from covmap.core.jit import lane_arithmetic, lane_memory  # noqa: F401 (they teach numba lanes)
from covmap.core.jit.machine_code import MachineCode

# Kernels allocate nothing, so they need no reference counting, which would tax every call that
# passes an array. No fastmath: it breaks NaN tests and bit-for-bit repeatability.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def dispatcher_of(function: Callable[..., Any], is_inlined: bool) -> Any:
    dispatcher = numba.njit(**_OPTIONS, forceinline=is_inlined)(function)
    if dispatcher is function:
        raise CovmapError("covmap's kernels cannot run as plain Python; unset NUMBA_DISABLE_JIT")
    return dispatcher


class _Entry:
    """Builds `int32 entry(slots, result)`, which calls a kernel with what `flattened` gave.

    Each value has a slot of 8 bytes. An array's holds the address of the Python object.
    """

    def __init__(self, context: Any, module: Any, name: str) -> None:
        kind = ir.FunctionType(ir.IntType(32), [cgutils.voidptr_t] * 2)
        self._function, self._context = ir.Function(module, kind, name), context
        self._builder = ir.IRBuilder(self._function.append_basic_block())
        self.slots = ""  # as letters for `struct`

    def _read(self, address: Any, offset: int, kind: Any) -> Any:
        place = self._builder.gep(address, [cgutils.intp_t(offset)])
        return self._builder.load(self._builder.bitcast(place, kind.as_pointer()), align=1)

    def _take(self, letters: str, kind: Any) -> Any:
        offset, self.slots = struct.calcsize(f"={self.slots}"), self.slots + letters
        return self._read(self._function.args[0], offset, kind)

    def _array(self, kind: Any) -> Any:
        """numpy's C interface promises the order: data, ndim, shape, strides."""
        pointer, word = cgutils.voidptr_t, struct.calcsize("P")
        array = self._builder.inttoptr(self._take("Q", ir.IntType(64)), pointer)
        data, shape, strides = (
            self._read(array, object.__basicsize__ + n * word, pointer) for n in (0, 2, 3)
        )
        view = self._context.make_array(kind)(self._context, self._builder)
        self._context.populate_array(
            view,
            data=self._builder.bitcast(data, view.data.type),
            shape=[self._read(shape, n * word, cgutils.intp_t) for n in range(kind.ndim)],
            strides=[self._read(strides, n * word, cgutils.intp_t) for n in range(kind.ndim)],
            itemsize=self._context.get_abi_sizeof(self._context.get_data_type(kind.dtype)),
            meminfo=None,
        )
        return view._getvalue()

    def _argument(self, kind: Any) -> Any:
        context, builder = self._context, self._builder
        if isinstance(kind, types.Array):
            return self._array(kind)
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [*map(self._argument, cast(Any, kind))])
        if kind == types.none:
            return context.get_dummy_value()
        wide, letters = (types.uint8, "?7x") if kind == types.boolean else _widened(kind)
        return context.cast(builder, self._take(letters, context.get_value_type(wide)), wide, kind)

    def call(self, kernel: Any) -> str:
        """Returns the letter of the result, or "" if there is none."""
        context, builder, signature = self._context, self._builder, kernel.signature
        function, letter = context.declare_function(builder.module, kernel.fndesc), ""
        status, result = context.call_conv.call_function(
            builder,
            function,
            signature.return_type,
            signature.args,
            [*map(self._argument, signature.args)],
        )
        if signature.return_type != types.none:
            wide, letter = _widened(signature.return_type)
            result = context.cast(builder, result, signature.return_type, wide)
            builder.store(result, builder.bitcast(self._function.args[1], result.type.as_pointer()))
        builder.ret(builder.zext(status.is_error, ir.IntType(32)))
        return letter


def _widened(kind: Any) -> tuple[Any, str]:
    if isinstance(kind, types.Float):
        return types.float64, "d"
    return (types.uint64, "Q") if kind == types.uint64 else (types.int64, "q")


def compiled(dispatcher: Any, arguments: tuple[Any, ...]) -> MachineCode:
    kinds = tuple(map(numba.typeof, arguments))
    with global_compiler_lock:
        dispatcher.compile(kinds)
        kernel = dispatcher.overloads[kinds]
        if kernel.library.has_dynamic_globals:
            raise TypeError(f"{dispatcher.__name__} holds an address of this process")
        context, name = kernel.target_context, f"entry{kernel.fndesc.mangled_name}"
        library = context.codegen().create_library(name)
        library.enable_object_caching()
        entry = _Entry(context, module := library.create_ir_module(name), name)
        with context.push_code_library(library):
            result = entry.call(kernel)
        library.add_ir_module(module)
        objects = (each.serialize_using_object_code()[2][0] for each in (kernel.library, library))
        return MachineCode(name, entry.slots, result, *objects)
