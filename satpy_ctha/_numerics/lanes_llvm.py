"""The machine code of ``lanes``. Importing this module registers it with numba."""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, make_intrinsic_template
from numba.extending import intrinsic, lower_builtin, models, register_model

from satpy_ctha._numerics import lanes
from satpy_ctha._numerics.lanes import LANES

_VECTOR, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _lanewise(emit: Callable[..., Any], *argument_types: Any, result: Any = _lanes) -> tuple[Any, Callable]:
    """Return an intrinsic's signature and code, from ``emit(builder, *vectors)``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for value, numba_type in zip(arguments, signature.args, strict=True):
            if numba_type != _lanes:
                scalar = context.cast(builder, value, numba_type, types.float32)
                first = builder.insert_element(_VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, _INTEGERS(None))
            vectors.append(value)
        return emit(builder, *vectors)

    return result(*map(types.unliteral, argument_types)), generate


def _define(emit: Callable[..., Any], count: int, *operators: Callable) -> None:
    """Give operators of ``count`` arguments their code. Unlike numba's ``overload``, this compiles nothing."""
    cases = [case for case in product((_lanes, types.Number, types.Boolean), repeat=count) if _lanes in case]

    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            return _lanewise(emit, *arguments)[0] if _lanes in arguments else None

    for function in operators:
        infer_global(function)(Typing)
        for case in cases:
            lower_builtin(function, *case)(_lanewise(emit)[1])


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _llvm(name: str, result: Any = _VECTOR) -> Callable[..., Any]:
    """Return the code that calls one of LLVM's own functions of a vector."""

    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(result, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors, fastmath=() if result == _VECTOR else ("nnan", "nsz"))

    return emit


_define(_arithmetic("fadd"), 2, operator.add, operator.iadd)
_define(_arithmetic("fsub"), 2, operator.sub, operator.isub)
_define(_arithmetic("fmul"), 2, operator.mul, operator.imul)
_define(_arithmetic("fdiv"), 2, operator.truediv)
_define(_llvm("fabs"), 1, abs)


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


@_in_place_of(lanes.larger)
def _larger(_context: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: _choose(builder, x, y, x, y), a, b)


@_in_place_of(lanes.smaller)
def _smaller(_context: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: _choose(builder, y, x, x, y), a, b)


@_in_place_of(lanes.floor)
def _floor(_context: Any, value: Any) -> Any:
    return _lanewise(_llvm("floor"), value)


@_in_place_of(lanes.sqrt)
def _sqrt(_context: Any, value: Any) -> Any:
    return _lanewise(_llvm("sqrt"), value)


@_in_place_of(lanes.exp)
def _exp(_context: Any, value: Any) -> Any:
    """e^x = 2^n e^r, with n whole and Taylor's series for the small rest r."""

    def emit(builder: Any, x: Any) -> Any:
        def muladd(*values: Any) -> Any:
            return _llvm("fmuladd")(builder, *(_VECTOR(v) if isinstance(v, float) else v for v in values))

        # Adding 2^23 rounds, and leaves the biased n in the low bits, from where a shift makes it a float's exponent.
        shifted = muladd(x, 1 / math.log(2), 2.0**23 + 127)
        whole = builder.fsub(shifted, _VECTOR(2.0**23 + 127))
        rest = muladd(whole, 0.693359375 - math.log(2), muladd(whole, -0.693359375, x))  # the second product is exact
        series = _VECTOR(1 / math.factorial(6))
        for power in reversed(range(6)):
            series = muladd(series, rest, 1 / math.factorial(power))
        return builder.fmul(
            series, builder.bitcast(builder.shl(builder.bitcast(shifted, _INTEGERS), _INTEGERS(23)), _VECTOR)
        )

    return _lanewise(emit, value)


@_in_place_of(lanes.least)
def _least(_context: Any, value: Any) -> Any:
    return _lanewise(_llvm("vector.reduce.fmin", ir.FloatType()), value, result=types.float32)


@_in_place_of(lanes.any_greater)
def _any_greater(_context: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _lanewise(emit, a, b, result=types.boolean)


def _pointer(context: Any, builder: Any, signature: Any, array: Any, start: Any) -> Any:
    array_type, index_type = signature.args[:2]
    indices = cgutils.unpack_tuple(builder, start) if isinstance(index_type, types.UniTuple) else [start]
    view = context.make_array(array_type)(context, builder, array)
    return builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, view, indices), _VECTOR.as_pointer())


def _index_type(array: Any) -> Any:
    if array.dtype != types.float32 or array.layout != "C":
        raise TypeError("lanes are loaded from a contiguous float32 array")
    return types.intp if array.ndim == 1 else types.UniTuple(types.intp, array.ndim)


@_in_place_of(lanes.load)
def _load(_context: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, *arguments), align=4, typ=_VECTOR)

    return _lanes(array, _index_type(array)), generate


@_in_place_of(lanes.store)
def _store(_context: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, _index_type(array), _lanes), generate
