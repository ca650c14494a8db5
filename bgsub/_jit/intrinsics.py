"""Helpers for intrinsics, the functions that emit LLVM IR for a kernel.

Intrinsics use parts of Numba that may change in any release, and they have no fallback. That is why
pyproject.toml caps Numba's version.
"""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

instruction: Any = intrinsic  # callers leave out the first argument, which its type does not say


def broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    """Return a vector that has `scalar` in each of its `lanes`."""
    index = ir.IntType(32)
    first = builder.insert_element(ir.VectorType(scalar.type, lanes)(None), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, lanes)(None))


def element_address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Return a pointer to the element of a contiguous array at a flat index."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])
