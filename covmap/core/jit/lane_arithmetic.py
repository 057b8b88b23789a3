"""Teaches numba the type of lanes, and to compute with them."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from covmap.core.jit import lanes
from covmap.core.jit.lanes import LANES


class LanesType(types.Type):
    def __init__(self, dtype: Any, count: int = LANES) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"lanes({dtype}, {count})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


INT32 = ir.IntType(32)


def _repeated(builder: Any, value: Any, count: int = LANES) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, count)(ir.Undefined), value, INT32(0))
    return builder.shuffle_vector(one, one, ir.VectorType(INT32, count)(None))


def _common(kinds: Sequence[Any]) -> LanesType | None:
    """The one type of lanes among some operands, the rest being plain numbers."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number | types.Boolean)}
    if [*map(type, found)] != [LanesType]:
        return None
    common = found.pop()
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


def define(function: Any, typer: Callable[..., Any], emit: Callable[..., Any], *forms: Any) -> None:
    """`typer` gives the result's type from the operands', and `emit` the code for those forms."""
    type_callable(function)(lambda _context: typer)
    for form in forms or [[types.VarArg(types.Any)]]:
        lower_builtin(function, *form)(emit)


def _lane_by_lane(
    functions: Sequence[Any], emit: Callable[..., Any], gives_mask: bool = False
) -> None:
    """Define an operator of two operands. `emit` gets the builder, whether they are floats, and them."""

    def typer(a: Any, b: Any) -> Any:
        common = _common((a, b))
        return LanesType(types.boolean, common.count) if common and gives_mask else common

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _as_lanes(context, builder, signature.args, values)
        return emit(builder, not isinstance(a.type.element, ir.IntType), a, b)

    for function in functions:
        define(
            function,
            typer,
            lower,
            (LanesType, LanesType),
            (LanesType, types.Number),
            (types.Number, LanesType),
        )


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: getattr(builder, f"f{name}" if floats else name)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, floats, a, b: (builder.fcmp_ordered if floats else builder.icmp_signed)(
        sign, a, b
    )


def extreme(sign: str) -> Callable[..., Any]:
    """Like Python's, which keep the first operand if either is NaN."""
    return lambda builder, floats, a, b: builder.select(
        _comparison(sign)(builder, floats, b, a), b, a
    )


_lane_by_lane([operator.add, operator.iadd], _arithmetic("add"))
_lane_by_lane([operator.sub, operator.isub], _arithmetic("sub"))
_lane_by_lane([operator.mul], _arithmetic("mul"))
_lane_by_lane([operator.truediv], _arithmetic("div"))
_lane_by_lane([operator.and_], _arithmetic("and_"))
_lane_by_lane([min], extreme("<"))
_lane_by_lane([max], extreme(">"))
for _function, _sign in (
    (operator.lt, "<"),
    (operator.le, "<="),
    (operator.gt, ">"),
    (operator.ge, ">="),
):
    _lane_by_lane([_function], _comparison(_sign), gives_mask=True)


def _emit_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if not isinstance(signature.args[0], LanesType):
        return builder.select(*values)
    return builder.select(values[0], *_as_lanes(context, builder, signature.args[1:], values[1:]))


def _type_where(mask: Any, chosen: Any, otherwise: Any) -> Any:
    if isinstance(mask, LanesType):
        return _common((chosen, otherwise))
    return chosen if chosen == otherwise else None


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        given = values[0].type
        suffix = (
            f"v{LANES}f{kind.dtype.bitwidth}"
            if isinstance(kind, LanesType)
            else f"f{kind.bitwidth}"
        )
        declared = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(given, [given]), f"llvm.{name}.{suffix}"
        )
        return builder.call(declared, values)

    return emit


def _emit_count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(values[0], ir.IntType(signature.args[0].count))
    return builder.zext(builder.ctpop(bits), ir.IntType(64))


def _emit_any(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    count = _emit_count(context, builder, signature, values)
    return builder.icmp_unsigned("!=", count, count.type(0))


def _emit_convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    given = signature.args[0]
    wanted = signature.return_type
    if not isinstance(given, LanesType):
        return _repeated(builder, context.cast(builder, values[0], given, wanted.dtype))
    is_wider = wanted.dtype.bitwidth > given.dtype.bitwidth
    is_signed = getattr(given.dtype, "signed", True)
    casts = {
        (True, True): builder.fpext if is_wider else builder.fptrunc,
        (True, False): builder.fptosi,
        (False, True): builder.sitofp if is_signed else builder.uitofp,
        (False, False): (builder.sext if is_signed else builder.zext)
        if is_wider
        else builder.trunc,
    }
    cast = casts[isinstance(given.dtype, types.Float), isinstance(wanted.dtype, types.Float)]
    return cast(values[0], context.get_value_type(wanted))


define(abs, lambda x: _common([x]), _llvm_function("fabs"), [LanesType])
define(
    operator.neg, lambda x: _common([x]), lambda _c, builder, _s, x: builder.fneg(*x), [LanesType]
)
define(lanes.sqrt, lambda values: values, _llvm_function("sqrt"))
define(lanes.floor, lambda values: values, _llvm_function("floor"))
define(lanes.where, _type_where, _emit_where)
define(lanes.count_of, lambda mask: types.int64, _emit_count)
define(lanes.any_of, lambda mask: types.boolean, _emit_any)
define(lanes.lanes_of, lambda values, dtype: LanesType(dtype.dtype), _emit_convert)
define(
    lanes.lane, lambda x, number: x.dtype, lambda _c, builder, _s, x: builder.extract_element(*x)
)
define(
    lanes.reinterpreted,
    lambda values, dtype: LanesType(dtype.dtype),
    lambda context, builder, signature, x: builder.bitcast(
        x[0], context.get_value_type(signature.return_type)
    ),
)
