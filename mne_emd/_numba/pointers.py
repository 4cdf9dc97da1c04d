"""Raw pointers for numba, which check no index."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import NDArray

Pointer = Any
Flags = NDArray[np.uint8]

SLACK = 32

intrinsic: Any = extending.intrinsic  # callers leave out the first argument

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def address(builder: Any, base: Any, index: Any, kind: Any) -> Any:
    """Emit the address of ``base[index]``, as one of another LLVM type."""
    return builder.bitcast(builder.gep(base, [index]), kind.as_pointer())


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """Return the address of the first item of an array, which must outlive it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), emit


@intrinsic
def align(typing: Any, base: Any) -> Any:
    """Return the first address from ``base`` on at which a cache line starts."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        gap = builder.and_(builder.neg(builder.ptrtoint(args[0], _I64)), _I64(63))
        return builder.gep(args[0], [builder.lshr(gap, _I64(3))])

    return base(base), emit


@intrinsic
def advance(typing: Any, base: Any, count: Any) -> Any:
    """Return the address of ``base[count]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return base(base, types.int64), emit


def _caster(item: Any) -> Any:
    @intrinsic
    def cast(typing: Any, base: Any) -> Any:
        """Return the same address as one of another type."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(args[0], ir.IntType(item.bitwidth).as_pointer())

        return types.CPointer(item)(base), emit

    return cast


as_int32, as_bytes = _caster(types.int32), _caster(types.uint8)
as_words = _caster(types.uint64)


@intrinsic
def prefetch(typing: Any, base: Any, index: Any) -> Any:
    """Have ``base[index]`` brought into the cache, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        byte = address(builder, args[0], args[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [byte.type, _I32, _I32, _I32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte.type], kind)
        to_write, keep_near, is_data = _I32(1), _I32(3), _I32(1)
        builder.call(function, [byte, to_write, keep_near, is_data])

    return types.void(base, types.int64), emit


@intrinsic
def is_set(typing: Any, flag: Any) -> Any:
    """Read a byte that another thread may write, anew at each call."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load_atomic(args[0], "monotonic", 1)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return types.boolean(flag), emit
