"""Sixteen numbers as one in a kernel, so that it is vector code on any processor."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
ONE, WEIGHT_BITS = 256, 12  # the fixed point of the network's 16-bit values, and of its weights
_instruction: Any = intrinsic  # callers leave out the first argument, which its type does not say
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS, _SHORTS = (ir.VectorType(ir.IntType(bits), LANES) for bits in (32, 16))
_PAIRS = ir.VectorType(ir.IntType(16), 2 * LANES)
_PAIRWISE = {
    "+avx512bw": ("avx512.pmaddw.d.512", 32),
    "+avx2": ("avx2.pmadd.wd", 16),
    "+sse2": ("sse2.pmadd.wd", 8),
}


class _Lanes(types.Type):
    """Of floats."""


class _Sums(types.Type):
    """Of 32-bit integers."""


_LANES, _SUMS = _Lanes("Lanes"), _Sums("Sums")
register_model(_Sums)(lambda manager, kind: models.PrimitiveModel(manager, kind, _INTEGERS))
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    return _repeated(builder, context.cast(builder, value, kind, types.float32))


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(
        ir.VectorType(number.type, LANES)(None), number, ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _define(function: Any, build: Any) -> None:
    """Lanes on the left, and lanes or a number on the right."""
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


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


def _vector_at(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=1)


@_instruction
def load(_: Any, array: Any, start: Any) -> Any:
    """From this flat index of a contiguous array on: bytes or 16 bits as floats, or sums."""
    is_sums = array.dtype == types.int32

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(array.dtype), LANES)
        loaded = _vector_at(builder, _address(context, builder, signature, values), stored)
        convert = builder.sitofp if array.dtype.signed else builder.uitofp
        return loaded if is_sums else convert(loaded, _FLOATS)

    return (_SUMS if is_sums else _LANES)(array, types.intp), build


@_instruction
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Into floats; or into 16 bits, in steps of 1 / ONE and cut towards zero."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, address = values[2], _address(context, builder, signature, values)
        if array.dtype == types.int16:
            value = builder.fptosi(builder.fmul(value, _FLOATS([ONE] * LANES)), _INTEGERS)
            value = builder.trunc(_clipped(builder, value, _INTEGERS([-(2**15)] * LANES)), _SHORTS)
        _put(builder, address, value)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), build


@_instruction
def store_bytes(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Cut towards zero, and held to 0..255."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = _clipped(builder, builder.fptosi(values[2], _INTEGERS), _INTEGERS(None), 255)
        value = builder.trunc(whole, ir.VectorType(ir.IntType(8), LANES))
        _put(builder, _address(context, builder, signature, values), value)
        return context.get_dummy_value()

    return types.void(array, types.intp, _LANES), build


def _put(builder: Any, address: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)


def _clipped(builder: Any, integers: Any, floor: Any, ceiling: int = 2**15 - 1) -> Any:
    for relation, limit in (">", floor), ("<", _INTEGERS([ceiling] * LANES)):
        integers = builder.select(builder.icmp_signed(relation, integers, limit), integers, limit)
    return integers


def _picked(builder: Any, first: Any, second: Any, places: range) -> Any:
    kind = ir.VectorType(ir.IntType(32), len(places))
    return builder.shuffle_vector(first, second, kind(list(places)))


def _dot_products(context: Any, builder: Any, *operands: Any) -> Any:
    """Pair by pair. x86 has an instruction for it, which the compiler does not find by itself."""
    features = context.codegen().magic_tuple()[2].split(",")
    for feature, (name, width) in _PAIRWISE.items():
        if feature in features:
            shorts = ir.VectorType(ir.IntType(16), width)
            shape = ir.FunctionType(ir.VectorType(ir.IntType(32), width // 2), [shorts] * 2)
            function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.x86.{name}")
            spans = (range(first, first + width) for first in range(0, 2 * LANES, width))
            parts = [
                builder.call(function, [_picked(builder, each, each, span) for each in operands])
                for span in spans
            ]
            while len(parts) > 1:
                both = range(2 * parts[0].type.count)
                parts = [*parts[2:], _picked(builder, parts[0], parts[1], both)]
            return parts[0]
    products = []
    for first in range(2):
        halves = (_picked(builder, each, each, range(first, 2 * LANES, 2)) for each in operands)
        products.append(builder.mul(*(builder.sext(each, _INTEGERS) for each in halves)))
    return builder.add(*products)


@_instruction
def weigh(_: Any, weights: Any, at: Any, values: Any, start: Any, step: Any, sums: Any) -> Any:
    """Adds two neighbouring 16-bit values to each sum, by its own two weights.

    The values' flat index comes in two parts, so that a loop adds only the last.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        factors = _vector_at(builder, _address(context, builder, signature, given), _PAIRS)
        data = context.make_array(values)(context, builder, given[2]).data
        address = builder.gep(builder.gep(data, [given[3]]), [given[4]])
        pairs = _repeated(builder, _vector_at(builder, address, ir.IntType(32)))
        products = _dot_products(context, builder, factors, builder.bitcast(pairs, _PAIRS))
        return builder.add(given[5], products)

    return _SUMS(weights, types.intp, values, types.intp, types.intp, _SUMS), build


@_instruction
def settle(_: Any, array: Any, start: Any, sums: Any, kept: Any, floor: Any) -> Any:
    """Stores sums in 16 bits again, at least `floor`, added to the `kept` bits of what is there."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address = _address(context, builder, signature, given)
        bits, least = (_repeated(builder, each) for each in given[3:])
        there = builder.and_(builder.sext(_vector_at(builder, address, _SHORTS), _INTEGERS), bits)
        total = builder.add(builder.ashr(given[2], _INTEGERS([WEIGHT_BITS] * LANES)), there)
        _put(builder, address, builder.trunc(_clipped(builder, total, least), _SHORTS))
        return context.get_dummy_value()

    return types.void(array, types.intp, _SUMS, types.int32, types.int32), build
