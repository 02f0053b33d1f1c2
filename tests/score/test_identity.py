import numpy as np
import pytest

from destruct.model.calls import AlleleCounts, Call, CallSet
from destruct.scan.snps import SITE, Snps
from destruct.score.identity import Comparison, Inheritance, check_pairs, compare
from tests.events.drawing import CONTIGS, PAIR, junction

SPACING = 1000


def people(count, seed=0):
    """Two people, as [haplotype, SNP], with the frequencies of a population at rest."""
    random = np.random.default_rng(seed)
    frequencies = np.exp(random.uniform(np.log(0.001), 0, 4 * count))
    return random.random((2, 2, 4 * count)) < frequencies


def tumour_of(person, lost=0.0, purity=1.0, mutated=0.0):
    """Allele shares: a haplotype is lost in the first part of the genome, and some SNPs are added."""
    shares, stop = person.mean(axis=0), int(lost * person.shape[1])
    shares[:stop] = purity * person[0, :stop] + (1 - purity) * shares[:stop]
    new = np.random.default_rng(1).choice(np.flatnonzero(~person.any(axis=0)), int(mutated * person.any(axis=0).sum()))
    shares[new] = purity / 2
    return shares


def sequenced(shares, depth, seed):
    random = np.random.default_rng(seed)
    depths = random.poisson(depth, len(shares))
    reads = random.binomial(depths, np.clip(shares, 0.002, 0.995))
    places = CONTIGS.starts[0] + SPACING * np.arange(len(shares))
    sites = np.zeros(len(shares), SITE)
    sites["allele"], sites["reads"], sites["depth"] = 4 * places, reads, depths
    is_deep = depths >= 8
    return Snps(sites[is_deep & (reads >= np.maximum(2, depths / 10))], np.column_stack((places, places + 1))[is_deep])


def verdict(tumour, normal, *calls, depths=(60, 30)):
    snps = [sequenced(*each, seed) for seed, each in enumerate(zip((tumour, normal), depths, strict=True))]
    return compare(CallSet(CONTIGS, PAIR, calls, {}), snps, (0, 1)).verdict


def deletion(place, tumour, normal, depth=30):
    counts = tuple(AlleleCounts(variant, 0, depth - variant) for variant in (tumour, normal))
    return Call(1, junction(f"1:{place}+ 1:{place + 500}-"), 99.0, (), counts)


@pytest.mark.rule("OtherPerson")
@pytest.mark.parametrize("depths", [(60, 30), (15, 12), (500, 15), (10, 10), (100, 8)])
@pytest.mark.parametrize("count", [200, 20_000])
@pytest.mark.parametrize(
    "changes", [{}, {"lost": 0.3}, {"lost": 1}, {"lost": 0.6, "purity": 0.7}, {"lost": 0.5, "mutated": 0.3}], ids=str
)
def test_a_tumour_matches_its_patient_alone(changes, count, depths):
    patient, stranger = people(count)
    tumour = tumour_of(patient, **changes)
    assert verdict(tumour, patient.mean(axis=0), depths=depths) in ("same person", "unknown")
    assert verdict(tumour, stranger.mean(axis=0), depths=depths) == "different people"


def test_a_parent_is_another_person():
    patient, other = people(2000)
    assert verdict(patient.mean(axis=0), np.mean([patient[0], other[0]], axis=0)) == "different people"


@pytest.mark.rule("OtherPerson")
def test_a_few_snps_decide_nothing():
    def judged(regained, homozygous):
        return Comparison(homozygous, *[Inheritance(homozygous, regained, 0, 0, 0)] * 2).verdict

    assert [judged(1, 3), judged(1, 2), judged(0, 13), judged(0, 14)] == [
        *("unknown", "different people"),
        *("unknown", "same person"),
    ]


@pytest.mark.rule("SwappedPair")
@pytest.mark.parametrize(("lost", "expected"), [(0.02, "same person"), (0.15, "swapped"), (1, "swapped")])
def test_a_normal_that_has_lost_heterozygosity_is_a_tumour(lost, expected):
    patient, _ = people(2000)
    assert verdict(patient.mean(axis=0), tumour_of(patient, lost)) == expected


@pytest.mark.rule("SwappedPair")
@pytest.mark.parametrize(
    ("in_normal", "in_tumour", "depth", "expected"),
    [(3, 1, 30, "swapped"), (2, 0, 30, "same person"), (5, 2, 30, "same person"), (9, 0, 10, "same person")],
)
def test_a_normal_with_junctions_of_its_own_is_a_tumour(in_normal, in_tumour, depth, expected):
    shares = people(200)[0].mean(axis=0)
    calls = [deletion(9000, 0, depth // 2, depth)] * in_normal + [deletion(9000, 15, 0)] * in_tumour
    assert verdict(shares, shares, *calls) == expected


@pytest.mark.rule("SwappedPair")
@pytest.mark.parametrize(("in_normal", "expected"), [(9, "same person"), (11, "swapped")])
def test_a_few_of_a_genome_s_junctions_are_missed_in_the_tumour_by_chance(in_normal, expected):
    shares = people(200)[0].mean(axis=0)
    assert verdict(shares, shares, *[deletion(9000, 0, 15)] * in_normal, *[deletion(9000, 15, 15)] * 4000) == expected


@pytest.mark.rule("SwappedPair")
def test_junctions_that_went_with_a_haplotype_are_no_sign_of_a_swap():
    patient, _ = people(200)
    tumour, normal = tumour_of(patient, lost=0.5), patient.mean(axis=0)
    assert verdict(tumour, normal, *(deletion(SPACING * at, 0, 15) for at in (50, 150, 250))) == "same person"
    assert verdict(tumour, normal, *(deletion(SPACING * at, 0, 15) for at in (550, 650, 750))) == "swapped"


def test_without_snps_the_junctions_that_were_kept_show_the_loss():
    lost, nothing = [deletion(at, 0, 15) for at in (5000, 9000, 20_000)], np.zeros(0)
    assert verdict(nothing, nothing, *lost) == "swapped"
    assert verdict(nothing, nothing, *lost, deletion(7000, 30, 15)) == "unknown"


def test_a_mismatch_is_told_and_summarised(caplog):
    snps = [sequenced(person.mean(axis=0), 30, 0) for person in people(500)]
    (entry,) = check_pairs(CallSet(CONTIGS, PAIR, (), {}), snps)
    assert (entry["tumour"], entry["normal"], entry["verdict"]) == ("t", "n", "different people")
    assert "t.bam and n.bam seem to be from different people" in caplog.text
