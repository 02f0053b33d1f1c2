"""What the mixture is for."""

import pytest

from tests.alleles import joined, variant_pairs
from tests.builders import concordant_pairs, make_genome, write_alignments, write_fasta
from tests.pipeline.calling import call, passing

GENOME = make_genome({"chr1": 12_000, "chr2": 9_000}, seed=6)


def unsplit_pairs(name, near, far):
    reads = variant_pairs(GENOME, {name: joined(("chr1", near, "+"), ("chr2", far, "-"))}, 1, step=7)
    pairs = zip(reads[::2], reads[1::2], strict=True)
    return [read for a, b in pairs if a.contig != b.contig and a.cigar == b.cigar == "100M" for read in (a, b)]


@pytest.mark.rule("Mixture", "SameAllele")
@pytest.mark.parametrize("shift", [(150, -150), (250, 250)], ids=["by lengths", "by places"])
def test_pairs_alone_tell_two_close_junctions_apart_only_with_the_mixture(tmp_path, shift):
    truth = [(5_000, 4_000), (5_000 + shift[0], 4_000 + shift[1])]
    reads = concordant_pairs(GENOME, 20) + unsplit_pairs("one", *truth[0]) + unsplit_pairs("two", *truth[1])
    inputs = write_alignments(tmp_path / "a.bam", GENOME, reads), write_fasta(tmp_path / "ref.fa", GENOME)
    (tmp_path / "off.toml").write_text("[cluster]\nmixture = false\n")

    def found(name, *options):
        calls = passing(call(tmp_path / name, *inputs, "--no-report", *options))
        places = [[end.position for end in each.junction.ends] for each in calls]
        return sum(any(place == pytest.approx(true, abs=30) for place in places) for true in truth), len(calls)

    assert found("with") == (2, 2)
    assert found("without", "--config", tmp_path / "off.toml")[0] < 2
