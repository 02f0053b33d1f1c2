"""Compare many bases at once. numba's own loops give each base a 64-bit lane, and so take an eighth as many."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from destruct.formats.memory import holds_bytes, pointer_to

WIDTH = 32


@intrinsic
def differing(_: Any, first: Any, first_at: Any, second: Any, second_at: Any) -> Any:
    """Bit `i` is set if two byte arrays differ at the `i`th of WIDTH places, which both must have."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), WIDTH)
        one, two = (
            builder.load(pointer_to(context, builder, signature.args[at:], arguments[at:], kind, WIDTH), align=1)
            for at in (0, 2)
        )
        return builder.zext(builder.bitcast(builder.icmp_unsigned("!=", one, two), ir.IntType(WIDTH)), ir.IntType(64))

    return (types.int64(first, first_at, second, second_at), generate) if holds_bytes(first, second) else None


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest that is set, or 64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


def greater(builder: Any, one: Any, two: Any) -> Any:
    """For an intrinsic: of two vectors, lane by lane."""
    return builder.select(builder.icmp_signed(">", one, two), one, two)


def moved(builder: Any, vector: Any, by: int, filler: Any) -> Any:
    """For an intrinsic: each lane takes the value `by` lanes further on, or the filler's if there is none."""
    count = vector.type.count
    lanes = [lane + by if 0 <= lane + by < count else count + lane for lane in range(count)]
    return builder.shuffle_vector(vector, filler, ir.VectorType(ir.IntType(32), count)(lanes))
