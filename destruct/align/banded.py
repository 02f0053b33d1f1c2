"""Gapped alignment from both sequences' first bases, near the diagonal.

parasail can give the score of every prefix only as a whole table, which takes it five times as long.
"""

from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Int32s
from destruct.model.scoring import BAND, GAP_EXTEND_COST, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

ROW_SHAPE = 2, 2 * BAND + 2
_NEVER = -(1 << 20)


@kernel(allocates=False)
def prefix_scores(query: Bytes, target: Bytes, row: Int32s, scores: Int32s, spans: Int32s) -> None:
    """`scores[i]` becomes the best for `query[: i + 1]`, with `target[: spans[i]]`, within BAND of the diagonal.

    `target` is at least as long as `query`. `row` has ROW_SHAPE, and holds one row of Gotoh's tables by diagonal.
    """
    best, down = row[0], row[1]
    for lane in range(ROW_SHAPE[1]):
        best[lane] = -GAP_OPEN_COST - (lane - BAND - 1) * GAP_EXTEND_COST if BAND < lane <= 2 * BAND else _NEVER
        down[lane] = _NEVER
    best[BAND] = 0
    for i in range(len(query)):
        first = max(BAND - i, 0)  # the lane of the target's first base
        bases, ours, gaps = target[i + first - BAND : i + BAND + 1], best[first:], down[first:]
        if first:
            best[first - 1] = -GAP_OPEN_COST - i * GAP_EXTEND_COST
        base, across, top = query[i], _NEVER, _NEVER << 8
        for lane in range(len(bases)):
            gap = max(ours[lane + 1] - GAP_OPEN_COST, gaps[lane + 1] - GAP_EXTEND_COST)
            score = max(ours[lane] + (MATCH_SCORE if bases[lane] == base else -MISMATCH_COST), gap)
            ours[lane], gaps[lane] = max(score, across), gap
            across = max(score - GAP_OPEN_COST, across - GAP_EXTEND_COST)
            top = max(top, (score << 8) - lane)  # among equals, the lowest lane
        scores[i] = top + 255 >> 8
        spans[i] = i + 1 + (0 if widen(best[BAND]) == scores[i] else first + (-top & 255) - BAND)
