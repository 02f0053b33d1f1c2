"""Gapped alignment from both sequences' first bases, near the diagonal.

parasail can give the score of every prefix only as a whole table. Here one vector holds a row of Gotoh's tables: in row
`i`, lane `k` faces the target's base `i + k - BAND`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from destruct.align.vectors import greater, lowest_bit, moved
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.memory import pointer_to, store_u16
from destruct.model.arrays import Bytes, Int32s
from destruct.model.scoring import BAND, GAP_EXTEND_COST, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

_BAND_LANES, _LANES = 2 * BAND + 1, 3 * BAND
_NEVER, _NO_TARGET = -(1 << 14), 255
# In the room: the best scores of a row, those that end in a gap in the target, and the target itself.
_BEST_AT, _DOWN_AT, _TARGET_AT = 0, 2 * _LANES, 4 * _LANES
TABLE_ROOM = _TARGET_AT + MAX_READ_LENGTH + _LANES


@intrinsic
def _next_row(_: Any, room: Any, row: Any, base: Any, first: Any, stop: Any) -> Any:
    """Returns the best score in the lanes from `first` to `stop`, and a bit for each of them that has it."""
    scores, letters = (ir.VectorType(ir.IntType(bits), _LANES) for bits in (16, 8))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def at(offset: Any, kind: Any) -> Any:
            size = _LANES * kind.element.width // 8
            return pointer_to(context, builder, signature.args, (arguments[0], offset), kind, size)

        def each(value: int) -> Any:
            return scores([value] * _LANES)

        def spread(value: Any, kind: Any) -> Any:
            one = builder.insert_element(kind(None), builder.trunc(value, kind.element), ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), _LANES)(None))

        word, never, lanes = ir.IntType(64), each(_NEVER), scores(list(range(_LANES)))
        best, down = (builder.load(at(word(offset), scores), align=1) for offset in (_BEST_AT, _DOWN_AT))
        target = builder.load(at(builder.add(arguments[1], word(_TARGET_AT)), letters), align=1)
        same = builder.icmp_unsigned("==", target, spread(arguments[2], letters))
        down = greater(builder, builder.sub(best, each(GAP_OPEN_COST)), builder.sub(down, each(GAP_EXTEND_COST)))
        down = moved(builder, down, 1, never)
        score = builder.add(best, builder.select(same, each(MATCH_SCORE), each(-MISMATCH_COST)))
        score = greater(builder, score, down)
        # A gap in the query runs along the row, and is carried twice as far at each step.
        across = moved(builder, builder.sub(score, each(GAP_OPEN_COST)), -1, never)
        for step in range((2 * BAND - 1).bit_length()):
            carried = builder.sub(across, each(GAP_EXTEND_COST << step))
            across = greater(builder, across, moved(builder, carried, -(1 << step), never))
        in_band = builder.icmp_signed("<", lanes, each(_BAND_LANES))
        for offset, values in ((_BEST_AT, greater(builder, score, across)), (_DOWN_AT, down)):
            builder.store(builder.select(in_band, values, never), at(word(offset), scores), align=1)

        first, stop = (spread(bound, scores) for bound in arguments[3:])
        counted = builder.and_(builder.icmp_signed(">=", lanes, first), builder.icmp_signed("<", lanes, stop))
        score = builder.select(counted, score, never)
        kind = ir.FunctionType(scores.element, [scores])
        highest = builder.module.declare_intrinsic(f"llvm.vector.reduce.smax.v{_LANES}i16", (), kind)
        top = builder.sext(builder.call(highest, [score]), word)
        bits = builder.bitcast(builder.icmp_signed("==", score, spread(top, scores)), ir.IntType(_LANES))
        return context.make_tuple(builder, signature.return_type, (top, builder.zext(bits, word)))

    return types.UniTuple(types.int64, 2)(room, *[types.int64] * 4), generate


@kernel(allocates=False)
def prefix_scores(query: Bytes, target: Bytes, room: Bytes, scores: Int32s, spans: Int32s) -> None:
    """`scores[i]` becomes the best for `query[: i + 1]`, with `target[: spans[i]]`, within BAND of the diagonal.

    `target` is at least as long as `query`. Among equals, the diagonal wins, and then the shortest span.
    """
    for lane in range(_LANES):
        opened = -GAP_OPEN_COST - (lane - BAND - 1) * GAP_EXTEND_COST if BAND < lane < _BAND_LANES else _NEVER
        store_u16(room, _BEST_AT + 2 * lane, 0 if lane == BAND else opened)
        store_u16(room, _DOWN_AT + 2 * lane, _NEVER)
    padded, source = room[_TARGET_AT:][: len(query) + _LANES], target[: len(query) + BAND]
    for i in range(len(padded)):
        padded[i] = _NO_TARGET
    inside = padded[BAND:]
    for i in range(len(source)):
        inside[i] = source[i]
    for i in range(len(query)):
        scores[i], lanes = _next_row(room, i, query[i], BAND - i, min(len(target) - i + BAND, _BAND_LANES))
        spans[i] = i + 1 + (0 if lanes >> BAND & 1 else lowest_bit(lanes) - BAND)
