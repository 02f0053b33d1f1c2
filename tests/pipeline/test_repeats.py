"""Alleles of tandem repeats, from aligned reads to what users get."""

import json
from dataclasses import replace

import pysam
import pytest

from tests.builders import make_genome, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call, invoke, passing, records
from tests.sequencing import Shape, mutated, sequenced, tandem

START = 3000
LEFT, RIGHT, UNIT = random_bases(START, 1), random_bases(3000, 2), tandem(30, 1)


def haplotype(copies):
    """With SNPs on either side of the array."""
    return mutated(LEFT, [-100, -25]) + UNIT * copies + mutated(RIGHT, [20, 130])


def reference(copies):
    return make_genome({"chr1": LEFT + UNIT * copies + RIGHT})


def person(genome, *copies, seed=0, depth=18, **shape):
    """None stands for the reference's haplotype."""
    plain = genome.fetch("chr1", 0, 10**6)
    haplotypes = [(plain if each is None else haplotype(each), depth) for each in copies]
    return sequenced(genome, haplotypes, seed, Shape(**shape))


def inputs(folder, genome, *samples):
    paths = [write_alignments(folder / f"{number}.bam", genome, reads) for number, reads in enumerate(samples)]
    return *paths, write_fasta(folder / "ref.fa", genome)


def as_family(files):
    return *(part for path in files[:-1] for part in ("--sample", path)), files[-1]


def change(found):
    return found.junction.size * (-1 if found.junction.kind == "deletion" else 1)


def genotypes(found):
    return [counts.likelihoods and counts.likelihoods.index(0) for counts in found.counts]


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(("before", "after"), [(2, 4), (4, 2)])
def test_an_allele_is_one_left_aligned_record(tmp_path, before, after, copies):
    genome = reference(before)
    reads = person(genome, after, after if copies == 2 else None)
    (found,) = passing(call(tmp_path / "out", *inputs(tmp_path, genome, reads)))
    assert (change(found), genotypes(found)) == (30 * (after - before), [copies])
    assert (found.junction.first.position, found.junction.precise) == (START - 1, True)
    assert found.junction.inserted == UNIT * (after - before)
    with pysam.VariantFile(tmp_path / "out/calls.vcf.gz") as vcf:
        (record,) = (each for each in vcf if "PASS" in each.filter)
    homology = found.junction.homology
    assert 60 <= homology < 65
    assert (record.pos, record.info["CIPOS"], record.info["HOMLEN"]) in [
        (START, (0, homology), each) for each in (homology, (homology,))
    ]


def test_a_person_with_two_alleles_has_a_record_for_each(tmp_path):
    genome = reference(3)
    calls = passing(call(tmp_path / "out", *inputs(tmp_path, genome, person(genome, 1, 5, depth=30))))
    assert sorted((change(each), genotypes(each)) for each in calls) == [(-60, [1]), (60, [1])]


def test_snps_beside_an_unchanged_array_give_no_call(tmp_path):
    genome = reference(8)
    assert call(tmp_path / "out", *inputs(tmp_path, genome, person(genome, 8, None))).calls == ()


def test_an_array_longer_than_a_read_has_an_interval_for_its_length(tmp_path):
    genome = reference(8)
    (found,) = passing(call(tmp_path / "out", *inputs(tmp_path, genome, person(genome, 18, 18, depth=25))))
    with pysam.VariantFile(tmp_path / "out/calls.vcf.gz") as vcf:
        (record,) = (each for each in vcf if "PASS" in each.filter)
    shortest, longest = (change(found) + each for each in record.info["CILEN"])
    assert record.info["IMPRECISE"] and 150 <= shortest <= 300 <= longest <= 500


@pytest.mark.parametrize(("options", "changes"), [((), []), (("--min-size", 30), [30])])
def test_a_single_unit_is_called_only_from_a_lower_least_size(tmp_path, options, changes):
    genome = reference(3)
    calls = passing(call(tmp_path / "out", *inputs(tmp_path, genome, person(genome, 4, None)), *options))
    assert [change(each) for each in calls] == changes


@pytest.mark.parametrize(
    "shape",
    [
        {"layout": "single"},
        {"layout": "outward", "mean": 1500, "deviation": 100, "depth": 40},
        {"read_length": 300, "mean": 550},
        {"mean": 170, "deviation": 30},
        {"error": 0.02},
    ],
    ids=lambda shape: "-".join(map(str, shape.values())),
)
def test_a_contraction_is_found_in_other_libraries(tmp_path, shape):
    genome = reference(4)
    calls = passing(call(tmp_path / "out", *inputs(tmp_path, genome, person(genome, 2, None, **shape))))
    assert [(change(each), genotypes(each)) for each in calls] == [(-60, [1])]


def test_reads_without_bases_or_with_unknown_ones_do_no_harm(tmp_path):
    genome = reference(4)
    reads = person(genome, 2, None)
    reads[::7] = [replace(read, bases="*") for read in reads[::7]]
    reads[3::7] = [replace(read, bases=read.bases[:70] + "NN" + read.bases[72:]) for read in reads[3::7]]
    assert [change(each) for each in passing(call(tmp_path / "out", *inputs(tmp_path, genome, reads)))] == [-60]


def test_a_family_shares_one_record(tmp_path):
    genome = reference(4)
    people = [person(genome, *copies, seed=seed) for seed, copies in enumerate([(None, None), (None, 2), (2, 2)])]
    (found,) = passing(call(tmp_path / "out", *as_family(inputs(tmp_path, genome, *people))))
    assert (change(found), genotypes(found)) == (-60, [0, 1, 2])


def test_a_relative_without_reads_at_the_locus_has_no_genotype(tmp_path):
    genome = reference(4)
    uncovered = [read for read in person(genome, None, None, seed=1) if abs(read.position - START) > 1500]
    files = inputs(tmp_path, genome, person(genome, None, 2, depth=30), uncovered)
    assert [genotypes(each) for each in passing(call(tmp_path / "out", *as_family(files)))] == [[1, None]]


def test_a_normal_without_reads_makes_nothing_somatic(tmp_path):
    genome = reference(4)
    calls = call(tmp_path / "out", *inputs(tmp_path, genome, person(genome, 2, 2), [])).calls
    assert [(change(each), each.somatic) for each in calls] == [(-60, False)]


@pytest.mark.parametrize(
    ("begin", "end"), [(START + 150, START + 1000), (START + 50, START + 1000), (START - 20, START + 150)]
)
def test_a_somatic_deletion_beside_in_or_over_an_inherited_allele(tmp_path, begin, end):
    genome = reference(4)
    plain = genome.fetch("chr1", 0, 10**6)
    tumour = sequenced(genome, [(haplotype(2), 30), (plain[:begin] + plain[end:], 30)], 1)
    result = call(tmp_path / "out", *inputs(tmp_path, genome, tumour, person(genome, 2, None, depth=35)))
    assert {(change(each), each.somatic) for each in passing(result)} == {(-60, False), (begin - end, True)}


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """With an exact allele on one contig and an inexact one on the other."""
    folder, flanks = tmp_path_factory.mktemp("repeats"), (random_bases(2000, 3), random_bases(2000, 4))
    plain = {"chr1": LEFT + UNIT * 4 + RIGHT, "chr2": tandem(40, 6).join(flanks)}
    genome, longer = make_genome(plain), tandem(40, 14).join(flanks)
    haplotypes = [(plain["chr1"], 25), (haplotype(2), 25), (longer, 50)]
    files = inputs(folder, genome, *(sequenced(genome, haplotypes, seed) for seed in (1, 2)))
    return files, folder / "out", call(folder / "out", *files, "--evidence-bam", "--threads", 1)


def test_an_inherited_allele_is_not_somatic(pair):
    result = pair[2]
    assert [(each.junction.kind, each.junction.precise) for each in passing(result)] == [
        ("deletion", True),
        ("insertion", False),
    ]
    assert not any(each.somatic for each in result.calls)
    assert [counts.allele_fraction for counts in passing(result)[0].counts] == pytest.approx([0.5, 0.5], abs=0.15)


def test_the_summary_accounts_for_the_loci(pair):
    accounts = json.loads((pair[1] / "summary.json").read_text())["accounts"]
    assert [(each["in"], each["out"]) for each in accounts if each["of"] == "loci"] == [(2, 2)]


def test_threads_change_no_allele(pair, tmp_path):
    call(tmp_path, *pair[0], "--threads", 2)
    assert records(tmp_path) == records(pair[1])


def test_genotyping_our_own_alleles_gives_their_counts(pair, tmp_path):
    (tumour, normal, fasta), output, result = pair
    options = "--tumour", tumour, "--normal", normal, fasta
    again = {
        each.info["SITE"]: each for each in call(tmp_path, output / "calls.vcf.gz", *options, command="genotype").calls
    }
    for found in passing(result):
        assert (again[found.name].counts, again[found.name].somatic) == (found.counts, False)


def test_the_evidence_of_an_allele_is_written_and_drawn(pair):
    _, output, result = pair
    with pysam.AlignmentFile(output / "evidence.bam") as evidence:
        reads = list(evidence)
    for found in passing(result):
        names = {read.query_name for read in reads if read.reference_name == found.junction.first.contig}
        assert len(names) >= 0.9 * sum(counts.variant for counts in found.counts)
    page = (output / "report.html").read_text()
    assert all(found.name in page for found in passing(result))


def test_an_allele_is_explained(pair):
    _, output, result = pair
    for found in passing(result):
        told = invoke("explain", output, found.name)
        assert told.exit_code == 0 and found.name in told.output.strip().split("\n\n")[-1]


@pytest.mark.parametrize("tool", ["purple", "purple-gridss"])
def test_alleles_are_exported_as_germline(pair, tmp_path, tool):
    told = invoke("export", pair[1], "--for", tool, "--ref", pair[0][2], "-o", tmp_path)
    assert told.exit_code == 0
    contigs = {}
    for path in tmp_path.glob("*.vcf.gz"):
        with pysam.VariantFile(path) as vcf:
            contigs[path.name] = {record.contig for record in vcf if "PASS" in record.filter}
    assert set().union(*(found for name, found in contigs.items() if "germline" in name)) == {"chr1", "chr2"}
    assert not any(found for name, found in contigs.items() if "germline" not in name)
