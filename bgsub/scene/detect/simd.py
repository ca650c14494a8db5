"""SIMD intrinsics on 64 cells at once, for kernels. Numba does not provide them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD = 64
_instruction: Any = intrinsic  # callers leave out the first argument, which its type does not say
_BYTES, _FLAGS = (ir.VectorType(ir.IntType(size), WORD) for size in (8, 1))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _BYTES.as_pointer())


def _in_every_lane(builder: Any, byte: Any) -> Any:
    first = builder.insert_element(_BYTES(None), byte, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))


@_instruction
def word_above(_: Any, cells: Any, start: Any, level: Any) -> Any:
    """Return a bit for each of the 64 bytes from `start`, set if it is above `level`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = builder.load(_address(context, builder, signature, arguments), align=1)
        flags = builder.icmp_unsigned(">", loaded, _in_every_lane(builder, arguments[2]))
        return builder.bitcast(flags, ir.IntType(WORD))

    return types.uint64(cells, types.intp, types.uint8), build


@_instruction
def store_word(_: Any, cells: Any, start: Any, word: Any) -> Any:
    """Write 255 or 0 to the 64 bytes from `start`, by the bits of `word`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        levels = builder.sext(builder.bitcast(arguments[2], _FLAGS), _BYTES)
        builder.store(levels, _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.void(cells, types.intp, types.uint64), build


@_instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the index of the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


@_instruction
def prefetch(_: Any, cells: Any, start: Any) -> Any:
    """Prefetch the memory at this flat index into the cache. Any index is safe."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, flag = _address(context, builder, signature, arguments), ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        to_read, to_keep, is_data = flag(0), flag(3), flag(1)
        builder.call(function, [builder.bitcast(address, shape.args[0]), to_read, to_keep, is_data])
        return context.get_dummy_value()

    return types.void(cells, types.intp), build
