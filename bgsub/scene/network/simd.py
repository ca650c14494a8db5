"""A Numba type for 16 floats, so that kernels are vector code on any processor."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from bgsub._jit.intrinsics import broadcast, element_address, instruction

LANES = 16
ONE = 256  # the fixed point of the network's 16-bit values
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS, SHORTS = (ir.VectorType(ir.IntType(bits), LANES) for bits in (32, 16))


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


@lower_builtin(abs, _Lanes)
def _absolute(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    shape = ir.FunctionType(_FLOATS, [_FLOATS])
    fabs = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fabs.v{LANES}f32")
    return builder.call(fabs, values)


def vector_at(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


@instruction
def load(_: Any, array: Any, start: Any) -> Any:
    """Load LANES integers, of 8 or 16 bits, from a flat index of a contiguous array, as floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(array.dtype), LANES)
        address = element_address(context, builder, signature.args[0], *values[:2])
        loaded = vector_at(builder, address, stored)
        convert = builder.sitofp if array.dtype.signed else builder.uitofp
        return convert(loaded, _FLOATS)

    return _LANES(array, types.intp), build


@instruction
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Store a vector as floats, or as int16 in units of 1 / ONE, rounded towards zero."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = element_address(context, builder, signature.args[0], *values[:2])
        value = values[2]
        if array.dtype == types.int16:
            value = builder.fptosi(builder.fmul(value, _FLOATS([ONE] * LANES)), INTEGERS)
            value = builder.trunc(clipped(builder, value, INTEGERS([-(2**15)] * LANES)), SHORTS)
        put(builder, address, value)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), build


@instruction
def store_bytes(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Store a vector as bytes, rounded towards zero and clipped to 0..255."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = clipped(builder, builder.fptosi(values[2], INTEGERS), INTEGERS(None), 255)
        value = builder.trunc(whole, ir.VectorType(ir.IntType(8), LANES))
        put(builder, element_address(context, builder, signature.args[0], *values[:2]), value)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), build


def put(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)


def clipped(builder: Any, integers: Any, floor: Any, ceiling: int = 2**15 - 1) -> Any:
    for relation, limit in (">", floor), ("<", INTEGERS([ceiling] * LANES)):
        integers = builder.select(builder.icmp_signed(relation, integers, limit), integers, limit)
    return integers
