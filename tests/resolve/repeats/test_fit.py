"""The likelihood of haplotypes, against sums over every placement."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from destruct.resolve.repeats import fit
from destruct.resolve.repeats.reads import INSIDE, LEFT, RIGHT
from destruct.resolve.repeats.rules import HAPLOTYPE_FIT
from tests.resolve.repeats.drawing import AFTER, BEFORE, KMER, as_reads, codes, donor, drawn, piled, window_of
from tests.sequencing import mutated, tandem

ARRAY, LONGER = tandem(30, 4), tandem(30, 7)
WINDOW = codes(window_of(ARRAY))


def placements(pile, read, haplotype):
    """The place of the read's 5' end, and the weight, for each."""
    row = pile.reads[read]
    if row["side"] != INSIDE:
        return [(row["outer"] + len(haplotype) * (row["side"] == RIGHT), 1.0)]
    bases, found = pile.bases[row["bases_at"] :][: row["length"]], []
    for start in range(len(haplotype) - KMER + 1 if len(bases) else 0):
        under = haplotype[start : start + len(bases)]
        wrong = bases[: len(under)] != under
        if not wrong[:KMER].any() and wrong.sum() <= 1:
            outer = start + len(bases) + row["outer"] if row["reverse"] else start - row["outer"]
            found.append((outer, HAPLOTYPE_FIT.mismatch ** wrong.sum()))
    return found


def naive_likelihoods(pile, haplotype):
    stray, lengths, likelihoods = HAPLOTYPE_FIT.stray, pile.lengths[0], []
    for fragment in pile.fragments:
        reads = [placements(pile, read, haplotype) for read in fragment if read != fit.MISSING]
        alone = sum(weight for read in reads for _, weight in read)
        if len(reads) == 1:
            likelihoods.append(alone / stray)
            continue
        spans = [(end - begin, one * two) for begin, one in reads[0] for end, two in reads[1]]
        together = sum(weight * lengths[span] for span, weight in spans if 0 < span < len(lengths))
        likelihoods.append((together + stray * alone) / stray**2)
    return np.array(likelihoods)


def weighed(pile, haplotype):
    likelihoods = np.zeros(len(pile.fragments))
    fit.weigh_fragments(pile, haplotype, fit.make_placements(len(pile.reads)), likelihoods)
    return likelihoods


@pytest.mark.parametrize("array", [ARRAY, LONGER, mutated(LONGER, [100]), ""], ids=["same", "longer", "snp", "lost"])
def test_reads_are_placed_and_fragments_weighed_as_by_trying_every_place(array):
    reads = drawn([ARRAY, LONGER], depth=8)
    pile = fit.make_pile(reads._replace(rows=np.delete(reads.rows, np.s_[::9])), WINDOW, *donor()[1:])
    haplotype, placed = codes(window_of(array)), fit.make_placements(len(pile.reads))
    fit.place_reads(pile, haplotype, placed)
    expected = [placements(pile, read, haplotype) for read in range(len(pile.reads))]
    assert placed.counts.tolist() == [len(each) for each in expected]
    assert placed.sums == pytest.approx([sum(weight for _, weight in each) for each in expected])
    assert (pile.fragments == fit.MISSING).any()
    assert weighed(pile, haplotype) == pytest.approx(naive_likelihoods(pile, haplotype))


def test_sampled_pairings_in_a_microsatellite_come_close_to_all_of_them():
    array = tandem(5, 110)
    pile, haplotype = piled(array, [array], depth=12), codes(window_of(array))
    ratios = weighed(pile, haplotype) / np.maximum(naive_likelihoods(pile, haplotype), 1e-9)
    sampled = ratios[(ratios > 0) & (abs(ratios - 1) > 1e-6)]
    assert len(sampled) >= 3 and np.median(abs(np.log(sampled))) < 0.5


def test_a_pair_of_haplotypes_is_scored_at_the_likeliest_rate():
    pile, longer = piled(ARRAY, [ARRAY, LONGER]), codes(window_of(LONGER))
    for pair in ((WINDOW, WINDOW), (WINDOW, longer), (longer, longer)):
        one, two = (weighed(pile, each) for each in pair)
        bases, ratios = sum(map(len, pair)), 1 + one + two

        def cost(bias, bases=bases, ratios=ratios):
            poisson = (ratios > 2).sum() * np.log(bias) - bias * pile.rate * (bases + 2 * pile.mean_length)
            return -poisson - pile.firmness * (np.log(bias) - bias)

        expected = np.log(ratios).sum() - minimize_scalar(cost, bounds=(0.1, 10)).fun
        assert fit.log_likelihood(pile, one, two, bases) == pytest.approx(expected)


def test_the_rate_is_that_of_one_haplotype():
    rates = [piled(ARRAY, [ARRAY, LONGER], depth=30, seed=seed).rate for seed in range(4)]
    length = len(BEFORE + ARRAY + AFTER)  # a fragment cannot start in its last 400 bases
    assert np.mean(rates) == pytest.approx(30 / 300 * length / (length - 400), rel=0.1)


def test_a_fragment_counts_once_and_only_if_it_touches_or_spans_the_window():
    def fragment(name, ends, forward, reverse):
        sides = enumerate((forward, reverse))
        bases = {INSIDE: window_of(ARRAY)[:50], LEFT: "", RIGHT: ""}
        return [{"name": name, "ends": ends + i, "reverse": i, "side": s, "bases": bases[s]} for i, s in sides]

    sides = [(LEFT, LEFT), (LEFT, INSIDE), (LEFT, RIGHT), (INSIDE, INSIDE), (RIGHT, RIGHT), (RIGHT, LEFT)]
    rows = [row for name, each in enumerate(sides) for row in fragment(name, 10 + 10 * name, *each)]
    pile = fit.make_pile(as_reads(rows + fragment(9, 20, LEFT, INSIDE)), WINDOW, *donor()[1:])
    assert pile.reads["name"][pile.fragments].tolist() == [[1, 1], [2, 2], [3, 3]]


def test_a_sample_without_reads_has_an_empty_pile():
    pile = fit.make_pile(as_reads([]), WINDOW, *donor()[1:])
    assert len(weighed(pile, WINDOW)) == 0 and np.isfinite(fit.log_likelihood(pile, np.zeros(0), np.zeros(0), 500))
