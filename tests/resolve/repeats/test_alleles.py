"""From drawn reads to haplotypes, and from those to junctions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from destruct.model.bases import decode
from destruct.resolve.describe import junction_of
from destruct.resolve.repeats.alleles import _share_lengths
from destruct.resolve.repeats.found import ALLELE, LIKELIHOODS, Repeats
from destruct.resolve.repeats.search import Haplotypes, search
from destruct.resolve.repeats.spelling import foreign_bases, spell
from destruct.resolve.repeats.stage import assemble_window
from tests.builders import make_genome, random_bases
from tests.resolve.repeats.drawing import AFTER, BEFORE, FLANK, MARGIN, codes, donor, drawn, piled, window_of
from tests.sequencing import mutated, tandem

ARRAY = tandem(30, 8, divergence=0.03)
SHORTER, LONGER = ARRAY[:60] + ARRAY[150:], ARRAY[:150] + ARRAY[90:]


def locus(array):
    genome = make_genome({"one": BEFORE + array + AFTER})
    begin = genome.contigs.to_global("one", FLANK)
    return genome, (begin, begin + len(array) + 2 * MARGIN)


def best_pair(tried):
    return np.unravel_index(tried.scores.argmax(), tried.scores.shape)


def alleles_in(*samples):
    genome, window = locus(ARRAY)
    reads = [drawn(arrays, 25, seed) for seed, arrays in enumerate(samples)]
    return assemble_window(genome.bases, window, reads, [donor()] * len(reads), 50).alleles


def change(junction):
    return junction.near + junction.far + 1 + len(junction.inserted)


def applied(genome, junction):
    first, second = junction.ends
    return genome.fetch("one", 0, first.position + 1) + junction.inserted + genome.fetch("one", second.position, 10**6)


@pytest.mark.parametrize(
    "arrays",
    [(ARRAY, ARRAY), (ARRAY, SHORTER), (LONGER, LONGER), (SHORTER, LONGER), (ARRAY, mutated(SHORTER, [5, 140]))],
    ids=lambda arrays: "-".join(str(len(each)) for each in arrays),
)
def test_the_search_finds_both_haplotypes_to_the_base(arrays):
    tried = search(piled(ARRAY, arrays, depth=25), [codes(window_of(ARRAY))], True)
    assert sorted(decode(tried.get(each)) for each in best_pair(tried)) == sorted(map(window_of, arrays))


def test_the_search_is_repeatable_and_tries_no_haplotype_twice():
    first, second = (search(piled(ARRAY, [ARRAY, LONGER]), [codes(window_of(ARRAY))], True) for _ in range(2))
    assert np.array_equal(first.scores, second.scores) and np.array_equal(first.scores, first.scores.T)
    assert len({first.get(each).tobytes() for each in range(len(first.lengths))}) == len(first.lengths) > 2


def test_each_sample_is_genotyped_for_each_allele():
    samples = (ARRAY, ARRAY), (ARRAY, SHORTER), (SHORTER, LONGER), (LONGER, LONGER)
    alleles = alleles_in(*samples)
    genotypes = {change(each.junction): each.counts[:, LIKELIHOODS:].argmin(axis=1).tolist() for each in alleles}
    assert genotypes == {-90: [0, 1, 1, 0], 60: [0, 0, 1, 2]}
    for allele in alleles:
        assert len(allele.support) == allele.counts[:, :2].sum() == allele.junction.votes


@pytest.mark.rule("HaplotypeFit")
@pytest.mark.parametrize(("lead", "length"), [(2.9, 360), (3.1, 390)])
def test_a_sample_takes_a_relatives_length_unless_its_own_fits_plainly_better(lead, length):
    def heterozygous(*scores):
        table = np.full((3, 3), -100.0)
        table[0, 1:] = table[1:, 0] = scores
        return Haplotypes(None, np.array([300, 360, 390]), None, None, table)

    unsure, sure = heterozygous(0, lead), heterozygous(20, 0)
    _share_lengths([unsure, sure])
    assert [each.lengths[max(best_pair(each))] for each in (unsure, sure)] == [length, 360]


def test_a_tumours_own_allele_is_left_to_be_realigned():
    genome, window = locus(ARRAY)
    tumour, normal = drawn([SHORTER], 25), drawn([ARRAY, ARRAY], 25, 1)
    normal.rows["name"] += 10**6
    telling = [
        row["name"] for row in tumour.rows if SHORTER[:120] in decode(tumour.bases[row["bases_at"] :][: row["length"]])
    ]
    found = assemble_window(genome.bases, window, [tumour, normal], [donor(searched=False), donor()], 50)
    assert found.alleles == [] and len(found.explained) > 100
    assert len(telling) >= 3 and not np.isin(telling, found.explained).any()


@pytest.mark.rule("RepeatAllele")
@pytest.mark.parametrize(("lost", "changes"), [(49, []), (50, [-50])])
def test_an_allele_has_a_least_size(lost, changes):
    alleles = alleles_in((ARRAY, ARRAY[:60] + ARRAY[60 + lost :]))
    assert [change(each.junction) for each in alleles] == changes


@given(st.integers(2, 40), st.integers(-3, 3).filter(bool), st.integers(0, 120), st.sampled_from([0, 0.03]))
def test_a_junction_spells_its_haplotype_and_lies_leftmost(period, units, at, divergence):
    array = tandem(period, 6 + 120 // period, divergence=divergence)
    size = abs(units) * period
    changed = array[:at] + array[at + size :] if units < 0 else array[: at + size] + array[at:]
    (genome, window), whole, plain = locus(array), BEFORE + changed + AFTER, BEFORE + array + AFTER
    candidate, _, exact = spell(genome.bases, *window, codes(window_of(changed)), units * period)
    junction = junction_of(genome, candidate)
    shorter, longer = sorted((whole, plain), key=len)
    places = [cut for cut in range(len(shorter)) if longer[:cut] + longer[cut + size :] == shorter]
    assert exact and applied(genome, junction) == whole
    assert (junction.first.position + 1, junction.homology) == (places[0], len(places) - 1)
    assert junction.first.interval == junction.second.interval == (0, junction.homology)


def test_a_scar_is_spelt_and_a_distant_snp_is_not():
    genome, window = locus(ARRAY)
    scarred = ARRAY[:60] + mutated(ARRAY[60:66], list(range(6))) + ARRAY[170:]
    candidate, _, exact = spell(genome.bases, *window, codes(window_of(mutated(scarred, [10]))), -104)
    assert exact and applied(genome, junction_of(genome, candidate)) == BEFORE + scarred + AFTER


def test_two_gaps_are_one_inexact_junction_of_their_net_length():
    array = random_bases(400, 3)
    genome, window = locus(array)
    candidate, _, exact = spell(genome.bases, *window, codes(window_of(array[:50] + array[90:300] + array[330:])), -70)
    assert (exact, change(candidate)) == (False, -70)


@pytest.mark.parametrize(("inserted", "foreign"), [(ARRAY[30:120], 0), (random_bases(25), 0), (random_bases(90), 90)])
def test_only_long_stretches_unlike_the_window_are_foreign(inserted, foreign):
    haplotype = window_of(ARRAY[:120] + inserted + ARRAY[120:])
    assert foreign_bases(codes(window_of(ARRAY)), codes(haplotype)) == pytest.approx(foreign, abs=4)


def test_alleles_follow_their_junctions_into_another_table():
    alleles = np.zeros(2, ALLELE)
    alleles["junction"] = 3, 7
    repeats = Repeats(alleles, np.array([30, 70]).reshape(2, 1, 1)).for_junctions([7, -1, 4, 3, 7])
    assert [repeats.allele_of(each) for each in range(6)] == [0, None, None, 1, 2, None]
    assert repeats.counts.ravel().tolist() == [70, 30, 70]
