"""Which samples have a junction."""

import pytest

from destruct.model.calls import AlleleCounts
from destruct.score.genotype import with_carrier
from tests.builders import make_genome, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call
from tests.sequencing import sequenced

ABSENT, FAINT = AlleleCounts(0, 0, 30, 0, (0, 80, 400)), AlleleCounts(3, 1, 90, 0, (0, 150, 900))


def test_the_sample_that_shows_a_passing_junction_best_carries_it():
    fainter = AlleleCounts(1, 0, 90, 0, (0, 200, 999))
    absent, other, carrier = with_carrier((ABSENT, fainter, FAINT), 42.4)
    assert (absent, other, carrier.likelihoods, carrier.variant) == (ABSENT, fainter, (42, 0, 750), 4)


@pytest.mark.parametrize(
    "counts",
    [(FAINT, AlleleCounts(9, 0, 9, 0, (90, 0, 90))), (AlleleCounts(9, 0, 9, 0), FAINT), (ABSENT,), (AlleleCounts(),)],
    ids=["inherited", "tumour", "absent", "no reads"],
)
def test_genotypes_stay_if_another_sample_has_the_junction_or_none_shows_it(counts):
    assert with_carrier(counts, 50) == counts


@pytest.mark.rule("SameLocus")
@pytest.mark.parametrize(("shifts", "somatic"), [((0, 0), False), ((0, 60), True)])
def test_a_normal_that_leaves_the_reference_at_both_ends_spoils_a_somatic_call(tmp_path, shifts, somatic):
    plain = random_bases(7000, 1)
    genome, lost = make_genome({"chr1": plain}), plain[:3000] + plain[4500:]
    spelt_otherwise = plain[: 3000 + shifts[0]] + random_bases(600, 2) + plain[4500 + shifts[1] :]
    files = [
        write_alignments(tmp_path / f"{seed}.bam", genome, sequenced(genome, [(plain, 25), (other, 25)], seed))
        for seed, other in enumerate((lost, spelt_otherwise))
    ]
    calls = call(tmp_path / "out", *files, write_fasta(tmp_path / "ref.fa", genome)).calls
    (found,) = (each for each in calls if each.junction.size == 1500 and not each.junction.inserted)
    assert (found.counts[1].variant, found.somatic) == (0, somatic)
