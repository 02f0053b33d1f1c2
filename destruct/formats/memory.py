"""Unaligned little-endian loads and stores on byte arrays, for use inside kernels."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from destruct.model.arrays import Bytes
from destruct.runtime.kernel import kernel

SPARE_BYTES = 64  # readers leave this many bytes after their data, so a whole word may be loaded at its last byte

# Kernels are compiled anew for each integer type that they are passed, so narrow fields are widened first.
widen: Any = np.int64


def pointer_to(context: Any, builder: Any, kinds: Any, arguments: Any, kind: Any, size: int) -> Any:
    """To a `kind` of `size` bytes. The first two `arguments`, of these `kinds`, are a byte array and a place in it."""
    array = context.make_array(kinds[0])(context, builder, arguments[0])
    at = context.cast(builder, arguments[1], kinds[1], types.intp)
    if context.enable_boundscheck:
        for byte in (0, size - 1):
            cgutils.do_boundscheck(context, builder, builder.add(at, at.type(byte)), array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), kind.as_pointer())


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, bits: int) -> Any:
    return pointer_to(context, builder, signature.args, arguments, ir.IntType(bits), bits // 8)


def holds_bytes(*arrays: Any) -> bool:
    return all(isinstance(a, types.Array) and (a.dtype, a.ndim, a.layout) == (types.uint8, 1, "C") for a in arrays)


def _loader(stored: Any, returned: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = builder.load(_pointer(context, builder, signature, arguments, stored.bitwidth), align=1)
        return context.cast(builder, word, stored, returned)

    def load(_: Any, data: Any, at: Any) -> Any:
        return (returned(data, at), generate) if holds_bytes(data) else None

    return intrinsic(load)


def _storer(stored: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.cast(builder, arguments[2], signature.args[2], stored)
        builder.store(word, _pointer(context, builder, signature, arguments, stored.bitwidth), align=1)
        return context.get_dummy_value()

    def store(_: Any, data: Any, at: Any, value: Any) -> Any:
        return (types.void(data, at, value), generate) if holds_bytes(data) else None

    return intrinsic(store)


@intrinsic
def prefetch(_: Any, data: Any, at: Any) -> Any:
    """Start bringing a byte into the processor's cache. `at` may be out of bounds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.gep(array.data, [context.cast(builder, arguments[1], signature.args[1], types.intp)])
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        # For reading, into every level of the data cache.
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, word(0), word(3), word(1)],
        )
        return context.get_dummy_value()

    return (types.void(data, at), generate) if holds_bytes(data) else None


@intrinsic
def count_up(_: Any, data: Any, at: Any) -> Any:
    """Add 1 to an aligned 32-bit number that other threads may count in too, and give the sum."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = ir.IntType(32)(1)
        before = builder.atomic_rmw("add", _pointer(context, builder, signature, arguments, 32), one, "monotonic")
        return builder.zext(builder.add(before, one), ir.IntType(64))

    return (types.int64(data, at), generate) if holds_bytes(data) else None


# Each takes (data, at). All but `load_u64` give an int64, which numba mixes with other integers without surprise.
load_u8 = _loader(types.uint8, types.int64)
load_i8 = _loader(types.int8, types.int64)
load_u16 = _loader(types.uint16, types.int64)
load_i16 = _loader(types.int16, types.int64)
load_u32 = _loader(types.uint32, types.int64)
load_i32 = _loader(types.int32, types.int64)
load_u64 = _loader(types.uint64, types.uint64)

# Each takes (data, at, value).
store_u16 = _storer(types.uint16)
store_u32 = _storer(types.uint32)


@kernel(allocates=False)
def matching_run(first: Bytes, first_at: int, second: Bytes, second_at: int, most: int) -> int:
    """How many bytes match from these places on, up to `most`, which both must have."""
    run = 0
    while run + 8 <= most and load_u64(first, first_at + run) == load_u64(second, second_at + run):
        run += 8
    while run < most and load_u8(first, first_at + run) == load_u8(second, second_at + run):
        run += 1
    return run
