"""The machine code of ``lanes``. Importing this module registers it with numba."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import infer_global, make_intrinsic_template
from numba.extending import models, overload, register_model

from satpy_ctha._numerics import lanes
from satpy_ctha._numerics.lanes import LANES

intrinsic: Callable[[Callable], Callable[..., Any]] = extending.intrinsic  # callers leave out the first argument
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _lanewise(emit: Callable[..., Any], *argument_types: Any) -> tuple[Any, Callable]:
    """Return an intrinsic's signature and code, from ``emit(builder, *vectors)``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for value, numba_type in zip(arguments, signature.args, strict=True):
            if numba_type != _lanes:
                scalar = context.cast(builder, value, numba_type, types.float32)
                first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
            vectors.append(value)
        return emit(builder, *vectors)

    return _lanes(*map(types.unliteral, argument_types)), generate


def _overload_arithmetic(instruction: str, *operators: Callable) -> None:
    @intrinsic
    def apply(_context: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=["contract"]), a, b)

    for function in operators:
        overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None)


_overload_arithmetic("fadd", operator.add, operator.iadd)
_overload_arithmetic("fsub", operator.sub, operator.isub)
_overload_arithmetic("fmul", operator.mul, operator.imul)
_overload_arithmetic("fdiv", operator.truediv)


def _in_place_of(function: Callable) -> Callable[[Callable], None]:
    """Return a decorator that makes kernels use an intrinsic where they call ``function``."""

    def register(definition: Callable) -> None:
        infer_global(function, types.Function(make_intrinsic_template(intrinsic(definition), definition, "lanes")))

    return register


def _choose(builder: Any, a: Any, b: Any, if_so: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), if_so, otherwise)


@_in_place_of(lanes.splat)
def _splat(_context: Any, value: Any) -> Any:
    return _lanewise(lambda _, vector: vector, value)


@_in_place_of(lanes.lane_index)
def _lane_index(_context: Any) -> Any:
    return _lanewise(lambda _: _VECTOR([float(lane) for lane in range(LANES)]))


@_in_place_of(lanes.where_greater)
def _where_greater(_context: Any, a: Any, b: Any, if_so: Any, otherwise: Any) -> Any:
    return _lanewise(_choose, a, b, if_so, otherwise)


@_in_place_of(lanes.clip)
def _clip(_context: Any, value: Any, low: Any, high: Any) -> Any:
    def emit(builder: Any, x: Any, least: Any, most: Any) -> Any:
        x = _choose(builder, x, least, x, least)
        return _choose(builder, most, x, x, most)

    return _lanewise(emit, value, low, high)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _check(array: Any) -> None:
    if array.dtype != types.float32 or array.layout != "C":
        raise TypeError("lanes are loaded from a contiguous float32 array")


@_in_place_of(lanes.load)
def _load(_context: Any, array: Any, start: Any) -> Any:
    _check(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature.args[0], *arguments), align=4, typ=_VECTOR)

    return _lanes(array, types.intp), generate


@_in_place_of(lanes.store)
def _store(_context: Any, array: Any, start: Any, value: Any) -> Any:
    _check(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature.args[0], *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), generate
