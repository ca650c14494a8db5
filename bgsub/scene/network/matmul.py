"""The register-blocked 8-bit matrix product at the heart of every layer, as LLVM IR.

Inputs are unsigned bytes, and weights are signed ones. Their products are first summed in 16 bits,
which is twice as fast as in 32. Those partial sums cannot overflow: see `largest_partial_sums`.
"""

from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from bgsub._jit.intrinsics import broadcast, element_address, instruction
from bgsub.scene.network.simd import BYTES, INTEGERS, LANES, SHORTS, put, vector_at

TAP = 4  # the adjacent inputs that are read at once
SCALE_BITS = 14  # the fixed point of the scales and biases
TAPS_IN_A_SUM = 12  # more would be a little faster, but would need coarser weights
_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
# One call computes this many positions, and at most this many groups of LANES channels in each.
PLACES, WIDEST = (8, 3) if "+avx512bw" in _FEATURES else (6, 1)
_FACTORS = ir.VectorType(ir.IntType(8), TAP * LANES)
_PARTIALS = ir.VectorType(ir.IntType(16), 2 * LANES)
# By the bits of an operand: x86's instructions that multiply two vectors and add adjacent products,
# each with the feature that it needs and its size in bits. The compiler does not find them itself.
_INSTRUCTIONS = {
    8: [
        ("+avx512bw", "avx512.pmaddubs.w.512", 512),
        ("+avx2", "avx2.pmadd.ub.sw", 256),
        ("+ssse3", "ssse3.pmadd.ub.sw.128", 128),
    ],
    16: [
        ("+avx512bw", "avx512.pmaddw.d.512", 512),
        ("+avx2", "avx2.pmadd.wd", 256),
        ("+sse2", "sse2.pmadd.wd", 128),
    ],
}


def partial_sum_of(inputs: int) -> np.ndarray:
    """Return the number of the partial sum that takes each of a layer's inputs.

    One sum takes the first two inputs of each tap, and the next takes the last two. A new pair of
    sums starts every TAPS_IN_A_SUM taps.
    """
    taps, within = np.divmod(np.arange(inputs), TAP)
    return taps // TAPS_IN_A_SUM * 2 + within // 2


def largest_partial_sums(weights: np.ndarray) -> np.ndarray:
    """Return the largest size that each partial sum can reach, as (sums, outputs).

    `weights` is (inputs, outputs). The sizes must fit in an int16.
    """
    numbers = partial_sum_of(len(weights))
    members = 255.0 * (numbers == np.unique(numbers)[:, None])
    return np.maximum(members @ weights.clip(0), -members @ weights.clip(None, 0))


def _picked(builder: Any, first: Any, second: Any, places: range) -> Any:
    kind = ir.VectorType(ir.IntType(32), len(places))
    return builder.shuffle_vector(first, second, kind(list(places)))


def _dot_products(builder: Any, inputs: Any, weights: Any) -> Any:
    """Multiply two vectors, and add adjacent products into integers of twice the size.

    The vectors are uint8 and int8, or else both int16.
    """
    element, count = inputs.type.element, inputs.type.count
    doubled = ir.IntType(2 * element.width)
    for feature, name, bits in _INSTRUCTIONS[element.width]:
        if feature in _FEATURES:
            width = bits // element.width
            operands = [ir.VectorType(element, width)] * 2
            shape = ir.FunctionType(ir.VectorType(doubled, width // 2), operands)
            function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.x86.{name}")
            parts = [
                builder.call(function, [_picked(builder, x, x, span) for x in (inputs, weights)])
                for span in (range(first, first + width) for first in range(0, count, width))
            ]
            while len(parts) > 1:
                both = range(2 * parts[0].type.count)
                parts = [*parts[2:], _picked(builder, parts[0], parts[1], both)]
            return parts[0]
    products, result = [], ir.VectorType(doubled, count // 2)
    widen = builder.zext if element.width == 8 else builder.sext
    for first in range(2):
        left, right = (_picked(builder, x, x, range(first, count, 2)) for x in (inputs, weights))
        products.append(builder.mul(widen(left, result), builder.sext(right, result)))
    return builder.add(*products)


def _clipped(builder: Any, integers: Any, floor: int, ceiling: int) -> Any:
    for relation, limit in (">", floor), ("<", ceiling):
        limits = integers.type([limit] * LANES)
        integers = builder.select(builder.icmp_signed(relation, integers, limits), integers, limits)
    return integers


def _emit_tile(builder: Any, width: int, pointers: list[Any], count: Any, kept: Any) -> None:
    """Emit the code of `multiply_tile` for one `width`."""
    memory, sources, targets, taps, spots, weights, scales, biases = pointers
    tile, size = list(product(range(PLACES), range(width))), TAP * LANES

    def at(pointer: Any, index: Any) -> Any:
        return builder.gep(pointer, [ir.IntType(64)(index) if isinstance(index, int) else index])

    def starts(addresses: Any) -> list[Any]:
        return [at(memory, builder.load(at(addresses, place))) for place in range(PLACES)]

    def add_to(total: Any, *operands: Any) -> None:
        builder.store(builder.add(builder.load(total), _dot_products(builder, *operands)), total)

    bias = [vector_at(builder, at(biases, group * LANES), INTEGERS) for group in range(width)]
    totals = {key: cgutils.alloca_once_value(builder, bias[key[1]]) for key in tile}
    inputs, stride = starts(sources), count.type(TAPS_IN_A_SUM)
    with cgutils.for_range_slice(builder, count.type(0), count, stride) as (first, turn):
        partials = {key: cgutils.alloca_once_value(builder, _PARTIALS(None)) for key in tile}
        end = builder.add(first, stride)
        end = builder.select(builder.icmp_signed("<", end, count), end, count)
        with cgutils.for_range(builder, end, first) as loop:
            tap = builder.load(at(taps, loop.index))
            row = at(weights, builder.mul(loop.index, count.type(width * size)))
            factors = [vector_at(builder, at(row, each * size), _FACTORS) for each in range(width)]
            for place, start in enumerate(inputs):
                four = vector_at(builder, at(start, tap), ir.IntType(32))
                repeated = builder.bitcast(broadcast(builder, four, LANES), _FACTORS)
                for group, factor in enumerate(factors):
                    add_to(partials[place, group], repeated, factor)
        row = at(scales, builder.mul(turn, count.type(width * 2 * LANES)))
        for place, group in tile:
            scale = vector_at(builder, at(row, group * 2 * LANES), _PARTIALS)
            add_to(totals[place, group], builder.load(partials[place, group]), scale)

    outputs, offsets = starts(targets), [builder.load(at(spots, group)) for group in range(width)]
    shape = ir.FunctionType(SHORTS, [SHORTS] * 2)
    add = cgutils.get_or_insert_function(builder.module, shape, f"llvm.sadd.sat.v{LANES}i16")
    bits = broadcast(builder, kept, LANES)
    for place, group in tile:
        address = at(outputs[place], offsets[group])
        total = builder.ashr(builder.load(totals[place, group]), INTEGERS([SCALE_BITS] * LANES))
        total = builder.trunc(_clipped(builder, total, -(2**15), 2**15 - 1), SHORTS)
        there = builder.and_(builder.zext(vector_at(builder, address, BYTES), SHORTS), bits)
        total = _clipped(builder, builder.call(add, [total, there]), 0, 255)
        put(builder, address, builder.trunc(total, BYTES))


@instruction
def multiply_tile(_: Any, arrays: Any, starts: Any, width: Any, count: Any, kept: Any) -> Any:
    """Compute a layer's output at PLACES positions, for `width` groups of LANES channels.

    `arrays` are the memory, sources, targets, taps, spots, weights, scales and biases (see `Plan`),
    each read from its flat index in `starts`. For each position and group:

        total = bias + sum over `count` taps of (scales * weights) . memory[source + tap :][:TAP]
        memory[target + spot] = clip((total >> SCALE_BITS) + (memory[target + spot] & kept), 0, 255)
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values, firsts = (cgutils.unpack_tuple(builder, each) for each in given[:2])
        pointers = [
            element_address(context, builder, kind, value, first)
            for kind, value, first in zip(arrays, values, firsts, strict=True)
        ]
        for each in range(1, WIDEST + 1):
            with builder.if_then(builder.icmp_signed("==", given[2], given[2].type(each))):
                _emit_tile(builder, each, pointers, *given[3:])
        return context.get_dummy_value()

    indices = types.UniTuple(types.intp, len(arrays))
    return types.void(arrays, indices, types.intp, types.intp, types.int16), build
