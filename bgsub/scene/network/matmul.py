"""The register-blocked matrix product at the heart of every layer, as LLVM IR."""

from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from bgsub._jit.intrinsics import broadcast, element_address, instruction
from bgsub.scene.network.simd import INTEGERS, LANES, SHORTS, clipped, put, vector_at

WEIGHT_BITS = 12  # the fixed point of the weights
_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
# One call computes this many positions, and at most this many groups of LANES channels in each.
PLACES, WIDEST = (8, 3) if "+avx512bw" in _FEATURES else (6, 1)
_PAIRS = ir.VectorType(ir.IntType(16), 2 * LANES)
_PAIRWISE = {
    "+avx512bw": ("avx512.pmaddw.d.512", 32),
    "+avx2": ("avx2.pmadd.wd", 16),
    "+sse2": ("sse2.pmadd.wd", 8),
}


def _picked(builder: Any, first: Any, second: Any, places: range) -> Any:
    kind = ir.VectorType(ir.IntType(32), len(places))
    return builder.shuffle_vector(first, second, kind(list(places)))


def _dot_products(builder: Any, *operands: Any) -> Any:
    """Multiply two int16 vectors, and add adjacent products into int32.

    x86 has an instruction for this (pmaddwd), which the compiler does not find by itself.
    """
    for feature, (name, width) in _PAIRWISE.items():
        if feature in _FEATURES:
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
        products.append(builder.mul(*(builder.sext(each, INTEGERS) for each in halves)))
    return builder.add(*products)


def _emit_tile(
    builder: Any, width: int, pointers: list[Any], count: Any, kept: Any, floor: Any
) -> None:
    """Emit the code of `multiply_tile` for one `width`."""
    memory, sources, targets, taps, spots, weights, biases = pointers

    def at(pointer: Any, index: Any) -> Any:
        return builder.gep(pointer, [ir.IntType(64)(index) if isinstance(index, int) else index])

    def starts(addresses: Any) -> list[Any]:
        return [at(memory, builder.load(at(addresses, place))) for place in range(PLACES)]

    first = [vector_at(builder, at(biases, group * LANES), INTEGERS) for group in range(width)]
    sums = [[cgutils.alloca_once_value(builder, bias) for bias in first] for _ in range(PLACES)]
    inputs = starts(sources)
    with cgutils.for_range(builder, count) as loop:
        tap = builder.load(at(taps, loop.index))
        row = at(weights, builder.mul(loop.index, count.type(width * 2 * LANES)))
        factors = [vector_at(builder, at(row, group * 2 * LANES), _PAIRS) for group in range(width)]
        for start, totals in zip(inputs, sums, strict=True):
            pair = vector_at(builder, at(start, tap), ir.IntType(32))
            pairs = builder.bitcast(broadcast(builder, pair, LANES), _PAIRS)
            for factor, total in zip(factors, totals, strict=True):
                products = _dot_products(builder, factor, pairs)
                builder.store(builder.add(builder.load(total), products), total)

    outputs, offsets = starts(targets), [builder.load(at(spots, group)) for group in range(width)]
    shift, least = INTEGERS([WEIGHT_BITS] * LANES), INTEGERS([-(2**15)] * LANES)
    bits, floors = broadcast(builder, kept, LANES), broadcast(builder, floor, LANES)
    shape = ir.FunctionType(SHORTS, [SHORTS] * 2)
    add, larger = (
        cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}i16")
        for name in ("sadd.sat", "smax")
    )
    for place, group in product(range(PLACES), range(width)):
        address = at(outputs[place], offsets[group])
        total = clipped(builder, builder.ashr(builder.load(sums[place][group]), shift), least)
        there = builder.and_(vector_at(builder, address, SHORTS), bits)
        total = builder.call(add, [builder.trunc(total, SHORTS), there])
        put(builder, address, builder.call(larger, [total, floors]))


@instruction
def multiply_tile(
    _: Any, arrays: Any, starts: Any, width: Any, count: Any, kept: Any, floor: Any
) -> Any:
    """Compute a layer's output at PLACES positions, for `width` groups of LANES channels.

    `arrays` are the memory, sources, targets, taps, spots, weights and biases (see `Plan`), each
    read from its flat index in `starts`. For each position and group:

        total = bias + the sum over `count` taps of weights . memory[source + tap :][:2]
        memory[target + spot] = max((total >> WEIGHT_BITS) + (memory[target + spot] & kept), floor)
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
    return types.void(arrays, indices, types.intp, types.intp, types.int16, types.int16), build
