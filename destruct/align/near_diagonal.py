"""Smith-Waterman near one diagonal, for a read that is nearly placed. parasail fills a whole table, ten times slower.

The cells of an antidiagonal do not depend on each other, so one vector holds those that lie in the band. Even and odd
diagonals take turns. At step `t`, lane `k` has the query's base `t - k`, and faces the target's `t + k - BAND`
beyond the diagonal in the even turn, and the next in the odd turn.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from destruct.align.vectors import greater, moved
from destruct.formats.memory import load_u16
from destruct.model.arrays import Bytes
from destruct.model.scoring import BAND, GAP_EXTEND_COST, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

_LANES = BAND
_RESULT_BYTES = 8 * _LANES  # for each turn and lane, the best score and the step at which it was first reached
_NO_QUERY, _NO_TARGET = 254, 255


@intrinsic
def _sweep(_: Any, room: Any, query_at: Any, target_at: Any, steps: Any) -> Any:
    """Each step's bases begin a byte earlier for the query, which is reversed, and a byte later for the target."""
    scores, letters, word = ir.VectorType(ir.IntType(16), _LANES), ir.VectorType(ir.IntType(8), _LANES), ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data

        def at(offset: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())

        def each(value: int) -> Any:
            return scores([value] * _LANES)

        def shifted(vector: Any, by: int) -> Any:
            return moved(builder, builder.load(vector), by, each(0))

        most = partial(greater, builder)
        even, odd, across, down, step, *found = (cgutils.alloca_once_value(builder, each(0)) for _ in range(9))
        with cgutils.for_range(builder, arguments[3]) as loop:
            query = builder.load(at(builder.sub(arguments[1], loop.index), letters), align=1)
            for turn, cells in enumerate((even, odd)):
                first = builder.add(builder.add(arguments[2], loop.index), loop.index.type(turn))
                same = builder.icmp_unsigned("==", query, builder.load(at(first, letters), align=1))
                left, above = shifted(across, turn - 1), shifted(down, turn)
                score = builder.add(builder.load(cells), builder.select(same, each(MATCH_SCORE), each(-MISMATCH_COST)))
                score = most(most(score, each(0)), most(left, above))
                builder.store(score, cells)
                opened = builder.sub(score, each(GAP_OPEN_COST))
                builder.store(most(opened, builder.sub(left, each(GAP_EXTEND_COST))), across)
                builder.store(most(opened, builder.sub(above, each(GAP_EXTEND_COST))), down)
                best, when = found[turn], found[2 + turn]
                better = builder.icmp_signed(">", score, builder.load(best))
                builder.store(builder.select(better, builder.load(step), builder.load(when)), when)
                builder.store(most(score, builder.load(best)), best)
            builder.store(builder.add(builder.load(step), each(1)), step)
        for number, vector in enumerate(found):
            builder.store(builder.load(vector), at(word(2 * _LANES * number), scores), align=1)
        return context.get_dummy_value()

    return types.void(room, types.int64, types.int64, types.int64), generate


@kernel(allocates=False)
def align_near(query: Bytes, target: Bytes, diagonal: int, room: Bytes) -> tuple[int, int, int]:
    """The best local alignment in which `query[i]` faces `target[i + diagonal + d]`, for `-BAND <= d < BAND`.

    Returns its score, and its ends (exclusive) in both. `room` holds twice the query and 256 bytes more.
    """
    count = len(query)
    width = count + 3 * _LANES
    backward, window = room[_RESULT_BYTES:][:width], room[_RESULT_BYTES + width :][:width]
    for i in range(width):
        backward[i], window[i] = _NO_QUERY, _NO_TARGET
    origin = diagonal - BAND  # of the window, in the target
    source, inside, turned = (
        target[max(origin, 0) : max(origin + width, 0)],
        window[max(-origin, 0) :],
        backward[_LANES:],
    )
    for i in range(len(source)):
        inside[i] = source[i]
    for i in range(count):
        turned[i] = query[np.uint64(count - 1 - i)]
    _sweep(room, _RESULT_BYTES + _LANES + count - 1, _RESULT_BYTES + width, count + _LANES)
    best = query_end = target_end = 0
    for cell in range(2 * _LANES):
        turn, lane = cell // _LANES, cell % _LANES
        score, step = load_u16(room, 2 * cell), load_u16(room, 2 * (2 * _LANES + cell))
        end = origin + step + lane + turn + 1
        if score > best or (score == best > 0 and end < target_end):
            best, query_end, target_end = score, step - lane + 1, end
    return best, query_end, target_end
