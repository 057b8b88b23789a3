"""Eight numbers as one value, for kernels whose loops the compiler cannot turn into SIMD itself.

Arithmetic, comparisons, `min`, `max` and `abs` work lane by lane, and a plain number among lanes
takes their type. LLVM maps them onto whatever the CPU has, with the same results on each.
The gathers, `where`, `sqrt` and `floor` take single numbers too, so that one helper can serve both.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
ROW_LANES = 32  # in a row of a table of small integers, which may be taken whole

Lanes = Any
"""For annotations. Lanes exist only within kernels."""


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"lanes({dtype}, {count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


_INT32 = ir.IntType(32)


def _repeated(builder: Any, value: Any, count: int = LANES) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, _INT32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT32, count)(None))


def _common(kinds: Sequence[Any]) -> _Lanes | None:
    """The one type of lanes among some operands, the rest being plain numbers."""
    lanes = {kind for kind in kinds if not isinstance(kind, types.Number | types.Boolean)}
    if [*map(type, lanes)] != [_Lanes]:
        return None
    common = lanes.pop()
    loses_fraction = isinstance(common.dtype, types.Integer) and types.real_domain & {*kinds}
    return None if loses_fraction else common


def _as_lanes(context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    common: Any = _common(kinds)
    return [
        value
        if kind == common
        else _repeated(builder, context.cast(builder, value, kind, common.dtype), common.count)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define(
    function: Any, typer: Callable[..., Any], emit: Callable[..., Any], *forms: Any
) -> None:
    type_callable(function)(lambda _context: typer)
    for form in forms:
        lower_builtin(function, *form)(emit)


def _lane_by_lane(
    functions: Sequence[Any], emit: Callable[..., Any], gives_mask: bool = False
) -> None:
    """Define an operator of two operands. `emit` gets the builder, whether they are floats, and them."""

    def typer(a: Any, b: Any) -> Any:
        common = _common((a, b))
        return _Lanes(types.boolean, common.count) if common and gives_mask else common

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _as_lanes(context, builder, signature.args, values)
        return emit(builder, not isinstance(a.type.element, ir.IntType), a, b)

    for function in functions:
        _define(
            function, typer, lower, (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)
        )


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: getattr(builder, "f" * floats + name)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: (builder.fcmp_ordered if floats else builder.icmp_signed)(
        sign, a, b
    )


def _extreme(sign: str) -> Callable[..., Any]:
    """Like Python's, which keep the first operand if either is NaN."""
    return lambda builder, floats, a, b: builder.select(
        _comparison(sign)(builder, floats, b, a), b, a
    )


_lane_by_lane([operator.add, operator.iadd], _arithmetic("add"))
_lane_by_lane([operator.sub, operator.isub], _arithmetic("sub"))
_lane_by_lane([operator.mul], _arithmetic("mul"))
_lane_by_lane([operator.truediv], _arithmetic("div"))
_lane_by_lane([operator.and_], _arithmetic("and_"))
_lane_by_lane([min], _extreme("<"))
_lane_by_lane([max], _extreme(">"))
for _function, _sign in (
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.gt, ">"),
    (operator.ge, ">="),
):
    _lane_by_lane([_function], _comparison(_sign), gives_mask=True)


def _compiled(typer: Callable[..., Any], emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """Gives the decorated declaration its meaning within kernels."""

    def decorate(function: Any) -> Any:
        _define(function, typer, emit, [types.VarArg(types.Any)])
        return function

    return decorate


def _emit_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if not isinstance(signature.args[0], _Lanes):
        return builder.select(*values)
    return builder.select(values[0], *_as_lanes(context, builder, signature.args[1:], values[1:]))


def _type_where(mask: Any, chosen: Any, otherwise: Any) -> Any:
    return (
        _common((chosen, otherwise))
        if isinstance(mask, _Lanes)
        else chosen
        if chosen == otherwise
        else None
    )


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, given = signature.return_type, values[0].type
        suffix = (
            f"v{LANES}f{kind.dtype.bitwidth}" if isinstance(kind, _Lanes) else f"f{kind.bitwidth}"
        )
        declared = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(given, [given]), f"llvm.{name}.{suffix}"
        )
        return builder.call(declared, values)

    return emit


_define(abs, lambda lanes: _common([lanes]), _llvm_function("fabs"), [_Lanes])
_define(
    operator.neg,
    lambda lanes: _common([lanes]),
    lambda _c, builder, _s, values: builder.fneg(*values),
    [_Lanes],
)


def _emit_any(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], ir.IntType(signature.args[0].count))
    return builder.zext(builder.ctpop(bits), ir.IntType(64))


def _emit_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A load, or with a third operand a store."""
    kind = signature.args[0]
    data = context.make_array(kind)(context, builder, values[0]).data
    rows = builder.bitcast(data, context.get_value_type(_Lanes(kind.dtype, ROW_LANES)).as_pointer())
    row = builder.gep(rows, [context.cast(builder, values[1], signature.args[1], types.intp)])
    if len(values) == 2:
        return builder.load(row, align=1)
    builder.store(values[2], row, align=1)
    return context.get_dummy_value()


def _emit_convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    given, wanted = signature.args[0], signature.return_type
    if not isinstance(given, _Lanes):
        return _repeated(builder, context.cast(builder, values[0], given, wanted.dtype))
    is_wider = wanted.dtype.bitwidth > given.dtype.bitwidth
    casts = {
        (True, True): builder.fpext if is_wider else builder.fptrunc,
        (True, False): builder.fptosi,
        (False, True): builder.sitofp,
        (False, False): builder.zext if is_wider else builder.trunc,
    }
    cast = casts[isinstance(given.dtype, types.Float), isinstance(wanted.dtype, types.Float)]
    return cast(values[0], context.get_value_type(wanted))


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    (array_kind, kind), places = signature.args, values[1]
    data = context.make_array(array_kind)(context, builder, values[0]).data
    if not isinstance(kind, _Lanes):
        return [builder.gep(data, [context.cast(builder, places, kind, types.intp)])]
    if isinstance(kind.dtype, types.Float):
        places = builder.fptosi(places, ir.VectorType(_INT32, LANES))
    each = (builder.extract_element(places, _INT32(number)) for number in range(LANES))
    return [builder.gep(data, [builder.zext(place, cgutils.intp_t)]) for place in each]


def _shuffled(builder: Any, one: Any, other: Any, order: range) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_INT32, len(order))([*order]))


def _emit_gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """One entry at each place, or two."""
    kind, is_pair = signature.return_type, isinstance(signature.return_type, types.UniTuple)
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
    if not isinstance(signature.args[1], _Lanes):
        found = [builder.extract_element(vector, _INT32(0)) for vector in found]
    return context.make_tuple(builder, kind, found) if is_pair else found[0]


def _type_gather(array: Any, places: Any) -> Any:
    if array.layout != "C":
        return None
    return _Lanes(array.dtype) if isinstance(places, _Lanes) else array.dtype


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
            taken = _extreme("<")(builder, False, loop.index, last)
            builder.store(
                builder.load(address(source, source_stride, taken)),
                address(target, target_stride, loop.index),
            )
        builder.ret_void()
    return function


def _emit_move(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A load, or with a third operand a store. At an array's end it goes one lane at a time."""
    kind, is_store, size = signature.args[0], len(values) == 3, cgutils.intp_t
    array, item_bytes = (
        context.make_array(kind)(context, builder, values[0]),
        size(kind.dtype.bitwidth // 8),
    )
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    left = builder.sub(builder.extract_value(array.shape, 0), start)
    stride = item_bytes if kind.layout == "C" else builder.extract_value(array.strides, 0)
    first = builder.gep(
        builder.bitcast(array.data, cgutils.voidptr_t), [builder.mul(start, stride)]
    )
    vector = context.get_value_type(_Lanes(kind.dtype))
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
            copy, held = (
                _copier(builder.module, vector.element),
                builder.bitcast(spare, cgutils.voidptr_t),
            )
            if is_store:
                builder.store(values[2], spare)
                count = _extreme("<")(builder, False, left, size(LANES))
                builder.call(copy, [first, stride, count, held, item_bytes, count])
            else:
                builder.call(
                    copy, [held, item_bytes, size(LANES), first, stride, builder.sub(left, size(1))]
                )
                builder.store(builder.load(spare), loaded)
    return context.get_dummy_value() if is_store else builder.load(loaded)


@_compiled(lambda array, start: _Lanes(array.dtype), _emit_move)
def load(array: Any, start: int) -> Lanes:
    """Entries of a row from `start` on. Past the row's end, its last entry repeats."""


@_compiled(
    lambda array, start, lanes: types.none if lanes == _Lanes(array.dtype) else None, _emit_move
)
def store(array: Any, start: int, lanes: Lanes) -> None:
    """Set entries of a row from `start` on, as far as it goes."""


@_compiled(_type_gather, _emit_gather)
def gather(array: Any, places: Lanes) -> Lanes:
    """Entries of the flattened array, at whole numbers that must lie within it."""


@_compiled(lambda array, places: types.UniTuple(_type_gather(array, places), 2), _emit_gather)
def gather_pairs(array: Any, places: Lanes) -> Any:
    """The same, and the entries that follow them."""


@_compiled(lambda table, row: _Lanes(table.dtype, ROW_LANES), _emit_row)
def load_row(table: Any, row: int) -> Lanes:
    """Of a contiguous table that is ROW_LANES wide."""


@_compiled(lambda table, row, lanes: types.none, _emit_row)
def store_row(table: Any, row: int, lanes: Lanes) -> None: ...


@_compiled(lambda mask: types.int64, _emit_count)
def count_of(mask: Lanes) -> Any: ...


@_compiled(lambda values, dtype: _Lanes(dtype.dtype), _emit_convert)
def lanes_of(values: Any, dtype: Any) -> Lanes:
    """Lanes or one number as lanes of a numpy type. A fraction is cut off."""


@_compiled(_type_where, _emit_where)
def where(mask: Lanes, chosen: Any, otherwise: Any) -> Lanes: ...


@_compiled(lambda values: values, _llvm_function("sqrt"))
def sqrt(values: Lanes) -> Lanes: ...


@_compiled(lambda values: values, _llvm_function("floor"))
def floor(values: Lanes) -> Lanes: ...


@_compiled(lambda mask: types.boolean, _emit_any)
def any_of(mask: Lanes) -> Any: ...


@_compiled(
    lambda lanes, number: lanes.dtype,
    lambda _c, builder, _s, values: builder.extract_element(*values),
)
def lane(lanes: Lanes, number: int) -> Any: ...
