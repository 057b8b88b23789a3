"""Teaches numba to move lanes from and to arrays."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from covmap.core.jit import lanes
from covmap.core.jit.lane_arithmetic import INT32, LanesType, define, extreme
from covmap.core.jit.lanes import LANES, ROW_LANES


def _emit_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A load, or with a third operand a store."""
    kind = signature.args[0]
    data = context.make_array(kind)(context, builder, values[0]).data
    rows = builder.bitcast(
        data, context.get_value_type(LanesType(kind.dtype, ROW_LANES)).as_pointer()
    )
    row = builder.gep(rows, [context.cast(builder, values[1], signature.args[1], types.intp)])
    if len(values) == 2:
        return builder.load(row, align=1)
    builder.store(values[2], row, align=1)
    return context.get_dummy_value()


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    (array_kind, kind) = signature.args
    places = values[1]
    data = context.make_array(array_kind)(context, builder, values[0]).data
    if not isinstance(kind, LanesType):
        return [builder.gep(data, [context.cast(builder, places, kind, types.intp)])]
    if isinstance(kind.dtype, types.Float):
        places = builder.fptosi(places, ir.VectorType(INT32, LANES))
    each = (builder.extract_element(places, INT32(number)) for number in range(LANES))
    return [builder.gep(data, [builder.zext(place, cgutils.intp_t)]) for place in each]


def _shuffled(builder: Any, one: Any, other: Any, order: range) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(INT32, len(order))([*order]))


def _emit_gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """One entry at each place, or two."""
    kind = signature.return_type
    is_pair = isinstance(signature.return_type, types.UniTuple)
    run = ir.VectorType(context.get_value_type(signature.args[0].dtype), 1 + is_pair)
    parts = [
        builder.load(builder.bitcast(address, run.as_pointer()), align=1)
        for address in _addresses(context, builder, signature, values)
    ]
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [_shuffled(builder, parts[n], parts[n + 1], both) for n in range(0, len(parts), 2)]
    size = parts[0].type.count
    found = [
        _shuffled(builder, parts[0], parts[0], range(n, size, run.count)) for n in range(run.count)
    ]
    if not isinstance(signature.args[1], LanesType):
        found = [builder.extract_element(vector, INT32(0)) for vector in found]
    return context.make_tuple(builder, kind, found) if is_pair else found[0]


def _type_gather(array: Any, places: Any) -> Any:
    if array.layout != "C":
        return None
    return LanesType(array.dtype) if isinstance(places, LanesType) else array.dtype


def _copier(module: Any, item: Any) -> Any:
    """A function of (target, its stride, how many, source, its stride, the source's last index).

    As a call, the rare case adds next to no code to a loop, which keeps compiling short.
    """
    size, pointer = cgutils.intp_t, cgutils.voidptr_t
    kind = ir.FunctionType(ir.VoidType(), [pointer, size, size] * 2)
    function = cgutils.get_or_insert_function(module, kind, f"covmap_copy_{item}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        builder = ir.IRBuilder(function.append_basic_block())
        target, target_stride, count, source, source_stride, last = function.args

        def address(start: Any, stride: Any, index: Any) -> Any:
            return builder.bitcast(
                builder.gep(start, [builder.mul(index, stride)]), item.as_pointer()
            )

        with cgutils.for_range(builder, count) as loop:
            taken = extreme("<")(builder, False, loop.index, last)
            builder.store(
                builder.load(address(source, source_stride, taken)),
                address(target, target_stride, loop.index),
            )
        builder.ret_void()
    return function


def _emit_move(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A load, or with a third operand a store. At an array's end it goes one lane at a time."""
    kind = signature.args[0]
    is_store = len(values) == 3
    size = cgutils.intp_t
    array = context.make_array(kind)(context, builder, values[0])
    item_bytes = size(kind.dtype.bitwidth // 8)
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    left = builder.sub(builder.extract_value(array.shape, 0), start)
    stride = item_bytes if kind.layout == "C" else builder.extract_value(array.strides, 0)
    first = builder.gep(
        builder.bitcast(array.data, cgutils.voidptr_t), [builder.mul(start, stride)]
    )
    vector = context.get_value_type(LanesType(kind.dtype))
    loaded, spare = (cgutils.alloca_once(builder, vector) for _ in range(2))
    is_whole = builder.and_(
        builder.icmp_signed(">=", left, size(LANES)), builder.icmp_signed("==", stride, item_bytes)
    )
    with builder.if_else(is_whole, likely=True) as (at_once, one_by_one):
        with at_once:
            whole = builder.bitcast(first, vector.as_pointer())
            if is_store:
                builder.store(values[2], whole, align=1)
            else:
                builder.store(builder.load(whole, align=1), loaded)
        with one_by_one:
            copy = _copier(builder.module, vector.element)
            held = builder.bitcast(spare, cgutils.voidptr_t)
            if is_store:
                builder.store(values[2], spare)
                count = extreme("<")(builder, False, left, size(LANES))
                builder.call(copy, [first, stride, count, held, item_bytes, count])
            else:
                builder.call(
                    copy, [held, item_bytes, size(LANES), first, stride, builder.sub(left, size(1))]
                )
                builder.store(builder.load(spare), loaded)
    return context.get_dummy_value() if is_store else builder.load(loaded)


def _type_store(array: Any, start: Any, values: Any) -> Any:
    return types.none if array.mutable and values == LanesType(array.dtype) else None


define(lanes.load, lambda array, start: LanesType(array.dtype), _emit_move)
define(lanes.store, _type_store, _emit_move)
define(lanes.gather, _type_gather, _emit_gather)
define(
    lanes.gather_pairs, lambda array, at: types.UniTuple(_type_gather(array, at), 2), _emit_gather
)
define(lanes.load_row, lambda table, row: LanesType(table.dtype, ROW_LANES), _emit_row)
define(lanes.store_row, lambda table, row, values: types.none, _emit_row)
