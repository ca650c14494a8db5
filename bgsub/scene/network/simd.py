"""A Numba type for 16 floats, so that kernels are vector code on any processor."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from bgsub._jit.intrinsics import broadcast, element_address, instruction

LANES = 16
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS, SHORTS, BYTES = (ir.VectorType(ir.IntType(bits), LANES) for bits in (32, 16, 8))


class _Lanes(types.Type):
    """The type of a vector of LANES float32."""


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    return broadcast(builder, context.cast(builder, value, kind, types.float32), LANES)


def _define(function: Any, build: Any) -> None:
    """Overload `function` for a vector on the left, and a vector or scalar on the right."""
    type_callable(function)(lambda _: lambda left, right: _LANES if left == _LANES else None)

    @lower_builtin(function, _Lanes, types.Any)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, values[0], _spread(context, builder, values[1], signature.args[1]))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
type_callable(abs)(lambda _: lambda value: _LANES if value == _LANES else None)


def _absolute(builder: Any, vector: Any) -> Any:
    shape = ir.FunctionType(_FLOATS, [_FLOATS])
    fabs = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fabs.v{LANES}f32")
    return builder.call(fabs, [vector])


def squashed(value: Any, half: Any) -> Any:
    """Map any value into -1..1, and `half` to a half. In a kernel, `value` must be a vector."""
    return value / (abs(value) + half)


lower_builtin(abs, _Lanes)(lambda _, builder, __, values: _absolute(builder, values[0]))
# As a jitted function, each of its calls would add to the first run's compiling.
_define(squashed, lambda builder, a, b: builder.fdiv(a, builder.fadd(_absolute(builder, a), b)))


def vector_at(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


@instruction
def load(_: Any, array: Any, start: Any) -> Any:
    """Load LANES bytes from a flat index of a contiguous array, as floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = element_address(context, builder, signature.args[0], *values[:2])
        return builder.uitofp(vector_at(builder, address, BYTES), _FLOATS)

    return _LANES(array, types.intp), build


@instruction
def store_pairs(_: Any, array: Any, start: Any, first: Any, second: Any) -> Any:
    """Store two vectors of values from 0 to 255 as interleaved bytes, rounded to the nearest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        low, high = (
            builder.fptosi(builder.fadd(each, _FLOATS([0.5] * LANES)), INTEGERS)
            for each in values[2:]
        )
        pairs = builder.trunc(builder.or_(low, builder.shl(high, INTEGERS([8] * LANES))), SHORTS)
        put(builder, element_address(context, builder, signature.args[0], *values[:2]), pairs)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES, _LANES), build


def put(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)
