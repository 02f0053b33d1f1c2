"""Placement posteriors and the concordance probability (McPherson et al. 2017, equations 8 to 12)."""

from destruct.model.arrays import Floats, Ints
from destruct.model.library import LENGTH_ROWS, LENGTH_STEP, LOSS_COLUMNS
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel


@kernel(allocates=False)
def fragment_length(first: int, second: int) -> int:
    """From the oriented coordinates of two reads' first bases; it is plausible only if they face each other."""
    return 1 - first - second


@kernel(allocates=False)
def length_score(scores: Ints, length: int) -> int:
    """An entry of one library's `length_score`. An impossible length scores as a chimera."""
    return scores[length if 0 < length < len(scores) else 0]


@kernel(allocates=False)
def look_up_score(table: Floats, length: int, score: int) -> float:
    """An entry of one library's score model, for an alignment of this length and score."""
    step = MATCH_SCORE + MISMATCH_COST
    loss = (length * MATCH_SCORE - score + step // 2) // step
    return table[min(length // LENGTH_STEP, LENGTH_ROWS - 1), min(max(loss, 0), LOSS_COLUMNS - 1)]


@kernel(allocates=False)
def weigh_placements(
    starts: Ints, likelihoods: Floats, counts: Ints, longest: int, discordant_prior: float, posteriors: Floats
) -> float:
    """Fill in the posterior of each placement, and return the probability that the pair is concordant.

    The arrays are indexed by read (0 or 1) and placement, and each read has at least one placement.
    """
    for side in range(2):
        mate_total = 0.0
        for j in range(counts[1 - side]):
            mate_total += likelihoods[1 - side, j]
        for i in range(counts[side]):
            posteriors[side, i] = discordant_prior * likelihoods[side, i] * mate_total
    concordant = 0.0
    for i in range(counts[0]):
        for j in range(counts[1]):
            if 0 < fragment_length(starts[0, i], starts[1, j]) <= longest:
                joint = likelihoods[0, i] * likelihoods[1, j]
                concordant += joint
                posteriors[0, i] += (1 - 2 * discordant_prior) * joint
                posteriors[1, j] += (1 - 2 * discordant_prior) * joint
    total = 0.0
    for i in range(counts[0]):
        total += posteriors[0, i]
    for side in range(2):
        for i in range(counts[side]):
            posteriors[side, i] /= total
    return (1 - discordant_prior) * concordant / total
