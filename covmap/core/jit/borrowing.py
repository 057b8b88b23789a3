"""Arrays without reference counts, for kernels that hand many of them to their helpers."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _uncounted(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        place = context.data_model_manager[kind].get_field_position("meminfo")
        return builder.insert_value(value, value.type.elements[place](None), place)
    parts: Any = kind if isinstance(kind, types.BaseTuple) else ()
    for number, part in enumerate(parts):
        inner = _uncounted(context, builder, part, builder.extract_value(value, number))
        value = builder.insert_value(value, inner, number)
    return value


def _borrow(_typing_context: Any, kind: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _uncounted(context, builder, kind, values[0])

    return kind(kind), emit


borrowed: Any = intrinsic(_borrow)
"""A kernel's argument, or a tuple of them, whose arrays the caller keeps alive.

numba counts each use of an array with an atomic operation, which can take half of a loop's time.
"""
