"""Plain versions of the alignment kernels."""

import numpy as np
from hypothesis import strategies as st

from destruct.model.scoring import GAP_EXTEND_COST, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST

NEVER = -(10**6)


def codes(values):
    return np.array(values, np.uint8)


def sequences(least, most, letters=4):
    return st.lists(st.integers(0, letters - 1), min_size=least, max_size=most).map(codes)


def mutated(sequence, seed, changes):
    """With some substitutions, and insertions and deletions of up to six bases."""
    random, bases = np.random.default_rng(seed), list(sequence)
    for _ in range(changes):
        at, length = int(random.integers(len(bases))), int(random.integers(1, 7))
        removed, added = [(1, 1), (length, 0), (0, length)][random.integers(3)]
        bases[at : at + removed] = random.integers(0, 4, added)
    return codes(bases)


def affine_table(query, target, local, band=(NEVER, -NEVER)):
    """Gotoh's recurrence. Entry [i, j] is the best score of alignments that end after i and j bases."""
    shape = len(query) + 1, len(target) + 1
    best, down, across = (np.full(shape, NEVER) for _ in range(3))
    for i, j in np.ndindex(shape):
        if not band[0] <= j - i <= band[1]:
            continue
        options = [0] if local or i == j == 0 else []
        if i:
            down[i, j] = max(best[i - 1, j] - GAP_OPEN_COST, down[i - 1, j] - GAP_EXTEND_COST)
        if j:
            across[i, j] = max(best[i, j - 1] - GAP_OPEN_COST, across[i, j - 1] - GAP_EXTEND_COST)
        if i and j:
            options.append(best[i - 1, j - 1] + (MATCH_SCORE if query[i - 1] == target[j - 1] else -MISMATCH_COST))
        best[i, j] = max(*options, down[i, j], across[i, j])
    return best


def oriented_bases(genome, start, count):
    return [genome[at] if at > 0 else 3 - genome[-at] for at in range(start, start + count)]
