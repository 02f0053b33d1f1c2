"""From a haplotype to the one junction that tells it from the reference."""

import numpy as np

from destruct.model.arrays import Bytes, Ints, offsets
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.model.sorting import is_among
from destruct.resolve.candidates import Candidate, exact_candidate
from destruct.resolve.repeats.rules import REPEAT_ALLELE, TANDEM_ARRAY


def spell(genome: Bytes, begin: int, end: int, haplotype: Bytes, change: int) -> tuple[Candidate, int, bool]:
    """For a window's haplotype: the junction, left-aligned; the haplotype's bases before it; and whether it is exact.

    It is not, if the haplotype has gaps elsewhere too, or stands for an allele with another `change` of length. Then
    it is put at the start of the array, where every sample's will be.
    """
    window = genome[begin:end]
    shared = min(len(window), len(haplotype))
    before, after = _flank_scores(window, haplotype)
    cut = int((before + after).argmax())
    # Changes at the break are its scar: the flanks then end at their best, and what lies between is inserted.
    low, high = max(cut - REPEAT_ALLELE.scar, 0), min(cut + REPEAT_ALLELE.scar, shared)
    left, right = low + int(before[low : cut + 1].argmax()), high - int(after[cut : high + 1][::-1].argmax())
    exact = change == len(haplotype) - len(window)
    exact &= bool(before[left] + after[right] >= REPEAT_ALLELE.exact * (left + shared - right))
    if not exact or (change > 0 and left == right):
        inserted = haplotype[cut : cut + max(change, 0)].tobytes()
        cut = cut if exact else min(cut, TANDEM_ARRAY.margin)
        return Candidate(begin + cut - 1, min(change, 0) - begin - cut, inserted), cut, exact
    scar = haplotype[left : len(haplotype) - shared + right].copy()
    junction = exact_candidate(genome, begin + left - 1, shared - right - end, scar)
    return junction, junction.near + 1 - begin, exact


def perfect_stretch(window: Bytes, haplotype: Bytes) -> int:
    """The bases that one read must span to count the haplotype's units; 0 if it changes by less than whole copies."""
    scores, gained = np.add(*_flank_scores(window, haplotype)), max(len(haplotype) - len(window), 0)
    homology = int(np.ptp(np.flatnonzero(scores == scores.max())))
    return homology + gained if homology >= TANDEM_ARRAY.least else 0


def _flank_scores(window: Bytes, haplotype: Bytes) -> tuple[Ints, Ints]:
    """For each place of one gap between the two: the score of the bases before it, and of those after it."""
    shared = min(len(window), len(haplotype))
    after = _running_scores(window[::-1][:shared], haplotype[::-1][:shared])[::-1]
    return _running_scores(window[:shared], haplotype[:shared]), after


def _running_scores(one: Bytes, two: Bytes) -> Ints:
    return offsets(np.where(one == two, MATCH_SCORE, -MISMATCH_COST))


def foreign_bases(window: Bytes, haplotype: Bytes) -> int:
    """The haplotype's bases in long stretches that share no k-mer with the window, so are no units of its repeat."""
    if np.array_equal(window, haplotype):
        return 0
    known = np.flatnonzero(is_among(_kmers(haplotype), np.sort(_kmers(window))))
    gaps = np.diff(known) - TANDEM_ARRAY.kmer
    return int(gaps[gaps > TANDEM_ARRAY.gap].sum())


def _kmers(sequence: Bytes) -> Ints:
    return np.convolve(sequence, 4 ** np.arange(TANDEM_ARRAY.kmer), "valid")
