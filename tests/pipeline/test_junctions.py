"""Every kind of junction, from reads through to the VCF."""

import shutil
import subprocess
from itertools import product

import pytest

from destruct.formats.vcf.reader import read_vcf
from destruct.model.bases import reverse_complement
from destruct.model.records import REVERSE
from tests.alleles import ARM, arm_into, joined, spelt, variant_pairs
from tests.builders import (
    Read,
    concordant_pairs,
    make_genome,
    pair,
    random_bases,
    unmapped,
    write_alignments,
    write_fasta,
)
from tests.pipeline.calling import call, overwrite, passing, plain_genome, sample_reads, spells, write_pair

CASES = list(product(["++", "+-", "-+", "--"], ["chr1", "chr2"], [(0, ""), (4, ""), (0, "GTCAGTTCCAG")]))


def write_at(genome, end, offset, bases):
    """`offset` counts along the end's own direction, from its last kept base."""
    contig, position, side = end
    if side == "+":
        overwrite(genome, contig, position + offset, bases)
    else:
        overwrite(genome, contig, position - offset - len(bases) + 1, reverse_complement(bases))


@pytest.fixture(scope="module")
def orientations(tmp_path_factory):
    folder, genome, alleles = tmp_path_factory.mktemp("orientations"), make_genome({"chr1": 76_000, "chr2": 38_000}), {}
    for number, (sides, contig, (homology, inserted)) in enumerate(CASES):
        first = ("chr1", 1000 + 1500 * number, sides[0])
        second = (contig, 1000 + 1500 * number + 38_000 * (contig == "chr1"), sides[1])
        # The first locus goes on as the second's flank does for just `homology` bases; before the break they differ.
        write_at(genome, first, 0, "A" + "GATC"[:homology] + "A")
        write_at(genome, second, -homology, reverse_complement("C" + "GATC"[:homology] + "C"))
        alleles[number] = joined(first, second, inserted)
    call(folder / "out", *write_pair(folder, genome, alleles, {}))
    return folder / "out" / "calls.vcf.gz", genome, alleles


@pytest.mark.parametrize("number", range(len(CASES)), ids=map(str, CASES))
def test_each_orientation_is_exact_in_the_vcf(orientations, number):
    path, genome, alleles = orientations
    calls = read_vcf(path).calls
    assert len(calls) == len(CASES)
    (found,) = (each for each in calls if spells(genome, each.junctions[0], alleles[number]))
    sides, _, (homology, inserted) = CASES[number]
    assert found.passed
    assert found.somatic
    assert "".join(end.side for end in found.junctions[0].ends) == sides
    assert int(found.info.get("HOMLEN", 0)) == homology
    assert found.junctions[0].inserted == inserted


@pytest.mark.skipif(not shutil.which("bcftools"), reason="needs bcftools")
def test_bcftools_has_nothing_to_say(orientations):
    result = subprocess.run(["bcftools", "view", "-Ob", orientations[0]], capture_output=True, check=True)
    assert result.stderr == b""


def somatic_calls(folder, alleles, *options, genome=None):
    return passing(call(folder / "out", *write_pair(folder, genome, alleles, {}), *options), somatic=True)


@pytest.mark.parametrize("length", [55, 250])
def test_an_insertion_that_reads_span_is_whole(tmp_path, length):
    allele = joined(("chr1", 5000, "+"), ("chr1", 5001, "-"), random_bases(length, 9))
    (found,) = somatic_calls(tmp_path, {"insertion": allele})
    assert (found.junction.kind, found.junction.size, found.junction.inserted_end) == ("insertion", length, None)
    assert spells(plain_genome(), found.junction, allele)


def test_an_insertion_is_assembled_from_an_aligner_that_never_clips(tmp_path):
    genome, allele = plain_genome(), joined(("chr1", 5000, "+"), ("chr1", 5001, "-"), random_bases(150, 9))
    reads = variant_pairs(genome, {"insertion": allele}, 1)
    whole = []
    for mates in zip(reads[::2], reads[1::2], strict=True):
        ends = [
            unmapped(reverse_complement(read.bases) if read.flag & REVERSE else read.bases)
            if "S" in read.cigar or not read.cigar
            else Read(read.contig, read.position, flag=read.flag & REVERSE)
            for read in mates
        ]
        whole += pair(*ends, mates[0].name) if ends[0].contig or ends[1].contig else []
    sample = write_alignments(tmp_path / "sample.bam", genome, concordant_pairs(genome, 20) + whole)
    (found,) = passing(call(tmp_path / "out", sample, write_fasta(tmp_path / "ref.fa", genome)))
    assert spells(genome, found.junction, allele)


def test_a_long_insertion_is_known_by_its_two_ends(tmp_path):
    inserted = random_bases(2000, 9)
    (found,) = somatic_calls(tmp_path, {"insertion": joined(("chr1", 5000, "+"), ("chr1", 5001, "-"), inserted)})
    assert found.junction.kind == "insertion"
    assert inserted[5:200] in found.junction.inserted
    assert inserted[-200:-5] in found.junction.inserted_end


@pytest.mark.parametrize("side", "+-")
def test_foreign_sequence_makes_a_single_break_end(tmp_path, side):
    virus = random_bases(900, 9)
    (found,) = somatic_calls(tmp_path, {"virus": [arm_into("chr1", 5000, side), virus]})
    assert (found.junction.kind, found.junction.first.side) == ("single", side)
    assert abs(found.junction.first.position - 5000) <= 3
    assert virus[5:200] in found.junction.inserted


def test_the_edge_of_a_gap_in_the_reference_is_no_break_end(tmp_path):
    genome = plain_genome()
    overwrite(genome, "chr1", 5001, "N" * 1000)
    assert (
        call(
            tmp_path / "out",
            *write_pair(tmp_path, genome, {"edge": [arm_into("chr1", 5000, "+"), random_bases(900, 9)]}, {}),
        ).calls
        == ()
    )


def test_a_short_template_gives_a_chain(tmp_path):
    pieces = [("chr1", 3000 - ARM, 3000, False), ("chr2", 4000, 4060, True), ("chr1", 9000, 9000 + ARM, False)]
    calls = somatic_calls(tmp_path, {"chain": pieces})
    steps = [each for each in calls if "VIA" not in each.info]
    assert [[end.contig for end in each.junction.ends] for each in steps] == [["chr1", "chr2"]] * 2
    assert [each.junction.second.position for each in steps] == pytest.approx([4059, 4000], abs=3)
    assert len({each.info["CHAIN"] for each in calls}) == len({each.event for each in calls}) == 1
    (whole,) = (each for each in calls if "VIA" in each.info)
    assert spelt(plain_genome(), pieces[1])[4:-4] in whole.junction.inserted


def test_two_chains_that_share_a_step_write_it_once(tmp_path):
    shared = [("chr1", 3000 - ARM, 3000, False), ("chr2", 4000, 4060, False)]
    chains = {end: [*shared, ("chr1", end, end + ARM, False)] for end in (7000, 10_000)}
    junctions = [each.junction for each in somatic_calls(tmp_path, chains)]
    assert len(junctions) == len(set(junctions)) >= 2


@pytest.mark.parametrize("size", [30, 49, 50, 70])
@pytest.mark.parametrize("kind", ["deletion", "duplication"])
def test_short_events_are_called_from_the_least_size_up(tmp_path, kind, size):
    allele = joined(("chr1", 5000, "+"), ("chr1", 5001 + (size if kind == "deletion" else -size), "-"))
    assert len(somatic_calls(tmp_path, {kind: allele})) == (size >= 50)
    (found,) = somatic_calls(tmp_path, {kind: allele}, "--min-size", 30)
    assert (found.junction.kind, found.junction.size) == (kind, size)


def test_an_inversion_is_symbolic_only_with_both_junctions(tmp_path):
    halves = {side: joined(("chr1", 4000 + (side == "-"), side), ("chr1", 7000 + (side == "-"), side)) for side in "+-"}
    for alleles, options, kinds in (
        (halves, [], ["INV"]),
        (halves, ["--breakends-only"], ["BND", "BND"]),
        ({"+": halves["+"]}, [], ["BND"]),
    ):
        somatic_calls(tmp_path, alleles, *options)
        assert [each.svtype for each in read_vcf(tmp_path / "out" / "calls.vcf.gz").calls] == kinds


@pytest.mark.parametrize("differences", [0, 3])
def test_an_end_in_a_repeat_goes_to_the_copy_that_fits_or_is_ambiguous(tmp_path, differences):
    genome = make_genome({"chr1": 6000, "chr2": 22_000})
    for copy in (8000, 13_000, 18_000):
        overwrite(genome, "chr2", copy, genome.fetch("chr2", 3000, 4000))
        for at in range(copy + 340, copy + 340 + 50 * differences, 50):
            overwrite(genome, "chr2", at, reverse_complement(genome.fetch("chr2", at, at + 1)))
    # The aligner put the reads on a wrong copy.
    true = variant_pairs(genome, {"x": joined(("chr1", 3000, "+"), ("chr2", 3300, "-"))}, 1)
    moved = [
        type(read)(
            **{
                **vars(read),
                "position": read.position + 5000 * (read.contig == "chr2"),
                "mate_position": read.mate_position + 5000 * (read.mate_contig == "chr2"),
                "mapping_quality": 0 if read.contig == "chr2" else 60,
            }
        )
        for read in true
    ]
    reads = write_alignments(tmp_path / "sample.bam", genome, concordant_pairs(genome, 20) + moved)
    (found,) = call(tmp_path / "out", reads, write_fasta(tmp_path / "ref.fa", genome)).calls
    places = sorted(round(end.position, -2) for end in (found.junction.second, *found.alternatives))
    assert (found.filters, places) == (((), [3300]) if differences else (("Ambiguous",), [3300, 8300, 13_300, 18_300]))


def test_pairs_alone_give_an_imprecise_call_that_covers_the_truth(tmp_path):
    genome = plain_genome()
    reads = sample_reads(genome, {"x": joined(("chr1", 3000, "+"), ("chr2", 5000, "+"))}, 1)
    clipped = {read.name for read in reads if "S" in read.cigar}
    sample = write_alignments(tmp_path / "sample.bam", genome, [read for read in reads if read.name not in clipped])
    (found,) = passing(call(tmp_path / "out", sample, write_fasta(tmp_path / "ref.fa", genome)))
    assert not found.junction.precise
    for end, true in zip(found.junction.ends, (3000, 5000), strict=True):
        assert end.interval[0] <= true - end.position <= end.interval[1] < 150
