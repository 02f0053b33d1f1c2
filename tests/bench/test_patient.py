from dataclasses import replace

import numpy as np
import pytest

from destruct.bench.events import KINDS
from destruct.bench.genomes import generate_genome, genome_of
from destruct.bench.haplotypes import Haplotype
from destruct.bench.patient import Patient
from destruct.bench.truth import leftmost, spell
from destruct.errors import DestructError
from destruct.model.bases import decode, reverse_complement
from destruct.model.genome import SPACER
from destruct.settings.simulate import PatientSettings

GENOME = generate_genome({"one": 200_000, "two": 150_000}, seed=1)
PLAIN = PatientSettings(snps=0, indels=0, max_size=1_000, germline_events=8, somatic_kinds=tuple(KINDS))


def depth_of(text, sources):
    return sum(depth * (bases.count(text) + bases.count(reverse_complement(text))) for bases, depth in sources)


def sources_of(patient, purity):
    return [(decode(bases), depth) for bases, depth in patient.sources(1.0, purity)]


@pytest.mark.parametrize("seed", range(4))
def test_every_true_junction_is_in_the_samples_at_its_allele_fraction(seed):
    patient = Patient(GENOME, PLAIN, seed)
    tumour, normal = sources_of(patient, PLAIN.purity), sources_of(patient, 0)
    assert {true.group for true in patient.truth()} == set(KINDS)
    for true in patient.truth():
        text = spell(GENOME, true.junction, 40)
        text = text[:100] if true.group == "viral" else text
        assert depth_of(text, tumour) == pytest.approx(true.allele_fraction), true
        assert depth_of(text, normal) == {None: 0, "0/1": 0.5, "1/1": 1}[true.genotype]


def test_balanced_events_lose_only_what_they_cut_even_when_they_make_circles():
    settings = replace(PLAIN, germline_events=0, somatic_kinds=("reciprocal", "cycle"), untemplated=0, clones=(1.0,))
    patient = Patient(GENOME, settings, 0)
    lost = sum(end - start for variant in patient.variants for start, end in variant.event.cuts)
    sources = sources_of(patient, 1.0)
    assert len(sources) > 4
    assert sum(len(bases) for bases, _ in sources) == 2 * 350_000 - lost


def test_small_variants():
    genome = genome_of({"one": "AACCGGTTACGTNN"})
    haplotype = Haplotype(genome, SPACER + np.array([2, 12]), SPACER + np.array([4, 8]), np.array([-2, 3]))
    assert decode(haplotype.bases(SPACER, SPACER + 14)) == "AATC" + "TT" + "ACG" + "ACGTNN"


def test_moving_a_junction_leftmost_keeps_its_sequence():
    junctions = [true.junction for true in Patient(GENOME, PLAIN, 5).truth()]
    assert any(leftmost(GENOME, junction).first.position < junction.first.position for junction in junctions)
    for junction in junctions:
        assert spell(GENOME, junction, 30) in spell(GENOME, leftmost(GENOME, junction), 150)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"somatic_events": 500}, "no room"), ({"somatic_kinds": ("knot",)}, "not a kind"), ({"clones": ()}, "empty")],
)
def test_impossible_patients_are_refused(change, message):
    with pytest.raises(DestructError, match=message):
        Patient(GENOME, replace(PLAIN, **change), 0)


def test_mutated_flanks_lie_beside_joins_alone_and_are_the_same_in_every_clone():
    settings = replace(PLAIN, germline_events=0, somatic_events=13, clones=(1.0, 0.5), mutated_reach=100)
    plain = Patient(GENOME, settings, 2)
    mutated = Patient(GENOME, replace(settings, mutated_flanks=0.05), 2)
    assert mutated.truth() == plain.truth()
    pairs = [
        (decode(before), decode(after))
        for (before, _), (after, _) in zip(plain.sources(1, 0.5), mutated.sources(1, 0.5), strict=True)
    ]
    shares = []
    for true in plain.truth():
        if not true.junction.inserted and true.group != "templated":
            text = spell(GENOME, true.junction, 40)
            seen = {
                turn(after)[turn(before).find(text) :][:80]
                for before, after in pairs
                for turn in (str, reverse_complement)
                if text in turn(before)
            }
            (spelling,) = seen
            shares.append(np.mean([ours != theirs for ours, theirs in zip(spelling, text, strict=True)]))
    assert np.mean(shares) == pytest.approx(0.05, abs=0.02)
    changes = sum(ours != theirs for before, after in pairs for ours, theirs in zip(before, after, strict=True))
    assert changes < 2 * len(plain.truth()) * 200 * 0.05  # there are two clones


def test_foreign_sequence_resembles_the_reference_as_closely_as_asked():
    patient = Patient(GENOME, replace(PLAIN, foreign_size=0.1, foreign_divergence=0.05), 0)
    *own, (foreign, depth) = patient.sources(30, 0, foreign=0.2)
    assert len(own) == len(list(patient.sources(30, 0))) and depth == 6
    assert len(foreign) == pytest.approx(35_000, rel=0.1)
    reference, text = decode(GENOME.bases), decode(foreign)
    reference += reverse_complement(reference)
    found = [text[at : at + 20] in reference for at in range(0, len(text) - 20, 50)]
    assert np.mean(found) == pytest.approx(0.95**20, abs=0.07)
