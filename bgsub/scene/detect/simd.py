"""SIMD intrinsics on 64 cells at once, for kernels. Numba does not provide them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bgsub._jit.intrinsics import broadcast, element_address, instruction

WORD = 64
_BYTES, _FLAGS = (ir.VectorType(ir.IntType(size), WORD) for size in (8, 1))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the address of an array's element, as a pointer to a vector of bytes."""
    first = element_address(context, builder, signature.args[0], *arguments[:2])
    return builder.bitcast(first, _BYTES.as_pointer())


@instruction
def word_above(_: Any, cells: Any, start: Any, level: Any) -> Any:
    """Return a bit for each of the 64 bytes from `start`, set if it is above `level`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = builder.load(_address(context, builder, signature, arguments), align=1)
        flags = builder.icmp_unsigned(">", loaded, broadcast(builder, arguments[2], WORD))
        return builder.bitcast(flags, ir.IntType(WORD))

    return types.uint64(cells, types.intp, types.uint8), build


@instruction
def store_word(_: Any, cells: Any, start: Any, word: Any) -> Any:
    """Write 255 or 0 to the 64 bytes from `start`, by the bits of `word`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        levels = builder.sext(builder.bitcast(arguments[2], _FLAGS), _BYTES)
        builder.store(levels, _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.void(cells, types.intp, types.uint64), build


@instruction
def lowest_bit(_: Any, word: Any) -> Any:
    """Return the index of the lowest bit that is set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


@instruction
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
