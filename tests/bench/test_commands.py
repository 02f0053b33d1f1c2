import pysam
import pytest
from click.testing import CliRunner

from destruct.bench.aligners import best_aligner
from destruct.bench.evaluate import evaluate
from destruct.bench.genomes import generate_genome, write_fasta
from destruct.cli.main import main
from destruct.formats.fasta.reference import load_reference

needs_aligner = pytest.mark.skipif(not best_aligner(), reason="neither bwa nor mappy is installed")


@pytest.fixture(scope="module")
def fasta(tmp_path_factory):
    return write_fasta(generate_genome({"one": 200_000, "two": 100_000}, 3), tmp_path_factory.mktemp("in") / "ref.fa")


def simulate(fasta, output, options):
    return CliRunner().invoke(main, ["simulate", str(fasta), "-o", str(output), *options.split()])


def records(path):
    with pysam.AlignmentFile(path) as file:
        return [read.to_string() for read in file.fetch()]


@needs_aligner
def test_whole_samples_are_repeatable_and_both_truths_agree(fasta, tmp_path):
    options = "--tumour-depth 0.5 --normal-depth 0.2 --somatic-events 16 --germline-events 8 --region one --region two"
    for name, more in (("a", "-t 1"), ("b", "-t 2"), ("c", "--seed 2")):
        assert simulate(fasta, tmp_path / name, f"{options} {more}").exit_code == 0
    assert (
        records(tmp_path / "a/tumour.bam") == records(tmp_path / "b/tumour.bam") != records(tmp_path / "c/tumour.bam")
    )
    genome = load_reference(tmp_path / "a/ref.fa", tmp_path).genome
    result = evaluate(tmp_path / "a/truth.vcf.gz", tmp_path / "a/truth.bedpe", genome, somatic=True)
    assert len(result.truth) > 16
    assert (result.tally.f1, result.share("exact"), result.share("homology")) == (1, 1, 1)
    assert sorted(path.name for path in fasta.parent.iterdir()) == ["ref.fa", "ref.fa.fai"]


@needs_aligner
def test_a_persons_variants_are_the_truth_of_a_region(fasta, tmp_path):
    with pysam.FastaFile(str(fasta)) as reference:
        lost = reference.fetch("two", 5_999, 6_100)
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    (vcf := tmp_path / "person.vcf").write_text(f"{header}two\t6000\t.\t{lost}\t{lost[0]}\t.\t.\t.\n")
    options = f"--variants {vcf} --region two:5001-8000 --tumour-depth 0 --normal-depth 2"
    assert simulate(fasta, tmp_path / "out", options).exit_code == 0
    (row,) = (line.split("\t") for line in (tmp_path / "out/truth.bedpe").read_text().splitlines()[1:])
    assert [row[column] for column in (0, 2, 5, 10, 11)] == ["two_5001_8000", "1000", "1101", "DEL", "germline"]


@needs_aligner
def test_spiking_into_a_cram_with_two_libraries_and_its_own_contig_order(fasta, tmp_path):
    assert simulate(fasta, tmp_path / "first", "--spike-in --junctions 3").exit_code == 0
    contigs = [{"SN": "two", "LN": 100_000}, {"SN": "one", "LN": 200_000}]
    header = pysam.AlignmentHeader.from_dict({"SQ": contigs, "RG": [{"ID": "x", "SM": "s"}, {"ID": "y", "SM": "s"}]})
    reads = [pysam.AlignedSegment.fromstring(line, header) for line in records(tmp_path / "first/normal.bam")]
    with pysam.AlignmentFile(tmp_path / "real.cram", "wc", header=header, reference_filename=str(fasta)) as cram:
        for read in sorted(reads, key=lambda read: (read.reference_id, read.reference_start)):
            read.set_tag("RG", "xy"[int(read.query_name[-1]) % 2])
            cram.write(read)
    result = simulate(fasta, tmp_path / "second", f"--spike-in --junctions 20 --bam {tmp_path / 'real.cram'}")
    assert result.exit_code == 0, result.stderr
    with pysam.AlignmentFile(tmp_path / "second/tumour.bam") as file:
        assert file.references == ("two", "one")
        assert [(group["ID"], group["SM"]) for group in file.header["RG"]] == [("x", "tumour"), ("y", "tumour")]
        assert {read.get_tag("RG") for read in file if read.query_name.startswith("sv")} == {"x", "y"}


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--junctions 5", 2, "need --spike-in"),
        ("--spike-in --purity 0.5", 2, "--purity does not go with --spike-in"),
        ("--sample a", 2, "needs --variants"),
        ("--variants x.vcf --germline-events 3", 2, "--variants goes with neither"),
        ("--purity 60", 1, "from 0 to 1"),
        pytest.param("--somatic-events 900", 1, "no room", marks=needs_aligner),
        pytest.param("--tumour-depth 0 --normal-depth 0", 1, "Both depths", marks=needs_aligner),
    ],
)
def test_refusals_leave_no_output(fasta, tmp_path, options, status, message):
    result = simulate(fasta, tmp_path, options)
    assert result.exit_code == status and message in result.stderr
    assert not list(tmp_path.glob("*.bam"))


def test_the_demo_needs_no_outside_aligner(tmp_path, monkeypatch):
    monkeypatch.setattr("destruct.bench.demo.best_aligner", lambda: None)
    result = CliRunner().invoke(main, ["demo", "-o", str(tmp_path / "my demo")])
    assert result.exit_code == 0, result.stderr
    assert "Found 10 of 10 simulated somatic junctions, 10 of them to the base, with 0 false" in result.stdout
    assert f"destruct call '{tmp_path}/my demo/data/tumour.bam'" in result.stdout
