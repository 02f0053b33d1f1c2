"""Junctions whose reads mislead: by where they come from, by a twin of one end, or by the copies of a small contig."""

import pysam
import pytest

from tests.builders import make_genome, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call, invoke, passing
from tests.sequencing import diverged, mutated, sequenced

ONE, TWO = random_bases(8000, 1), random_bases(7000, 2)
GENOME = make_genome({"chr1": ONE, "chr2": TWO})


def run(folder, genome, *samples, options=()):
    """Each sample is a list of haplotypes with their depths."""
    paths = [
        write_alignments(folder / f"{seed}.bam", genome, sequenced(genome, haplotypes, seed))
        for seed, haplotypes in enumerate(samples)
    ]
    return call(folder / "out", *paths, write_fasta(folder / "ref.fa", genome), *options)


def places(found):
    return [(end.contig, pytest.approx(end.position, abs=8)) for end in found.junction.ends]


@pytest.mark.parametrize(("divergence", "filters"), [(0, ()), (0.05, ("Foreign",))])
def test_reads_of_a_diverged_relative_are_foreign(tmp_path, divergence, filters):
    stranger = diverged(ONE[3000:4000] + TWO[3000:4000], divergence)
    (found,) = (
        each for each in run(tmp_path, GENOME, [(ONE, 30), (TWO, 30), (stranger, 20)]).calls if each.junction.second
    )
    assert (found.junction.kind, found.filters) == ("translocation", filters)


def test_a_junction_with_mutated_flanks_passes(tmp_path):
    joined = mutated(ONE[:4000] + TWO[3000:], list(range(3915, 4100, 24)))
    (found,) = passing(run(tmp_path, GENOME, [(ONE, 20), (TWO, 20), (joined, 20)]))
    assert places(found) == [("chr1", 3999), ("chr2", 3000)]


@pytest.fixture(scope="module")
def twinned(tmp_path_factory):
    """A somatic junction into one of two identical copies."""
    folder, third = tmp_path_factory.mktemp("twinned"), random_bases(2000, 3) + TWO[2000:5000] + random_bases(2000, 4)
    genome, plain = make_genome({"chr1": ONE, "chr2": TWO, "chr3": third}), [(each, 30) for each in (ONE, TWO, third)]
    tumour = [*plain, (ONE[:4000] + TWO[3000:], 20)]
    return folder / "out", run(folder, genome, tumour, plain, options=["--evidence-bam"])


def test_the_sure_end_passes_where_its_partner_is_a_toss_up(twinned):
    single, whole = sorted(twinned[1].calls, key=lambda each: len(each.junction.ends))
    assert (whole.filters, whole.info["PLACEMENT"]) == (("Ambiguous",), pytest.approx(0.5, abs=0.15))
    assert (single.filters, single.somatic, places(single)) == ((), True, [("chr1", 3999)])
    assert {end.contig for end in single.alternatives} == {"chr2", "chr3"}
    position, bases = single.junction.first.position, single.junction.inserted
    assert bases == (ONE[:4000] + TWO[3000:])[position + 1 :][:100]


def test_a_sure_end_is_shown_explained_and_exported(twinned, tmp_path):
    output, result = twinned
    (single,) = passing(result)
    with pysam.AlignmentFile(output / "evidence.bam") as evidence:
        assert len({read.query_name for read in evidence}) >= 0.9 * single.counts[0].variant
    assert single.name in (output / "report.html").read_text()
    told = invoke("explain", output, single.name)
    assert told.exit_code == 0 and single.name in told.output.strip().split("\n\n")[-1]
    assert invoke("export", output, "--for", "purple", "-o", tmp_path).exit_code == 0
    (somatic,) = tmp_path.glob("*somatic*.vcf.gz")
    with pysam.VariantFile(somatic) as vcf:
        assert [record.contig for record in vcf if "PASS" in record.filter] == ["chr1"]


def test_a_sure_end_is_genotyped(twinned, tmp_path):
    output, result = twinned
    (single,), folder = passing(result), output.parent
    options = "--tumour", folder / "0.bam", "--normal", folder / "1.bam", folder / "ref.fa"
    calls = call(tmp_path, output / "calls.vcf.gz", *options, command="genotype").calls
    (again,) = (each for each in calls if each.info["SITE"] == single.name)
    assert [each.variant for each in again.counts] == pytest.approx([single.counts[0].variant, 0], rel=0.2)


def test_an_integration_among_free_viruses_has_the_fraction_of_its_host_end(tmp_path):
    virus = random_bases(2000, 5)
    tumour = [(ONE, 20), (ONE[:4000] + virus[500:1500] + ONE[4000:], 20), (virus, 600)]
    calls = passing(run(tmp_path, make_genome({"chr1": ONE, "HPV16": virus}), tumour, [(ONE, 30)]), somatic=True)
    assert [[end.contig for end in each.junction.ends] for each in calls] == [["chr1", "HPV16"]] * 2
    assert [each.counts[0].allele_fraction for each in calls] == pytest.approx([0.5, 0.5], abs=0.15)


def test_a_mitochondrial_deletion_is_no_pile_up(tmp_path):
    genome, circle = make_genome({"chr1": ONE, "chrM": TWO[:3000]}), TWO[:3000]
    normal = [(ONE, 30), (circle, 200), (circle[:1000] + circle[2000:], 50)]
    (found,) = passing(run(tmp_path, genome, [(ONE, 30), (circle, 250)], normal))
    assert (found.junction.size, found.counts[1].allele_fraction) == (1000, pytest.approx(0.2, abs=0.06))


def test_a_subclonal_call_of_a_lone_sample_is_not_absent(tmp_path):
    (found,) = passing(run(tmp_path, GENOME, [(ONE, 110), (ONE[:3000] + ONE[5000:], 8)]))
    assert found.counts[0].allele_fraction < 0.12 and found.counts[0].likelihoods.index(0) == 1


@pytest.mark.parametrize("position", [250, 450])
def test_a_break_near_the_start_of_the_first_contig_is_called(tmp_path, position):
    (found,) = passing(run(tmp_path, GENOME, [(ONE, 30), (ONE[:position] + ONE[2000:], 30)]))
    assert (found.junction.size, found.counts[0].likelihoods.index(0)) == (2000 - position, 1)
