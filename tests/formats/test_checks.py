import os
import shutil

import pytest

from destruct.errors import DestructError, InputError
from destruct.formats.alignments.checks import MAX_INPUTS, open_inputs
from destruct.model.records import SECONDARY
from tests.builders import Read, concordant_pairs, make_genome, write_alignments, write_fasta
from tests.formats.reading import reblocked

GENOME = make_genome({"chr1": 4000, "chr2": 3000})
READS = concordant_pairs(GENOME, 4)


@pytest.fixture
def bam(tmp_path):
    return write_alignments(tmp_path / "tumour.bam", GENOME, READS)


@pytest.fixture
def fasta(tmp_path):
    return write_fasta(tmp_path / "ref.fa", GENOME)


def assert_refused(paths, reference, culprit, message):
    with pytest.raises(InputError, match=message) as caught:
        open_inputs(paths, reference, reference.parent / "work")
    assert caught.value.path == str(culprit)


def test_sound_inputs_pass_in_silence(bam, fasta, tmp_path, caplog):
    normal = write_alignments(tmp_path / "normal.cram", GENOME, READS)
    inputs, reference = open_inputs([bam, normal], fasta, tmp_path)
    assert [each.sample_name for each in inputs] == ["tumour", "normal"]
    assert (reference.contigs, caplog.text) == (GENOME.contigs, "")


@pytest.mark.parametrize("suffix", ["bam", "sam", "cram"])
@pytest.mark.parametrize(
    ("order", "message"), [("queryname", "sorted by name"), ("unknown", "not sorted.*comes after")]
)
def test_unsorted(fasta, tmp_path, suffix, order, message):
    path = write_alignments(tmp_path / f"a.{suffix}", GENOME, READS, order=order)
    assert_refused([path], fasta, path, f"{message}.*samtools sort")


def test_two_sorted_halves_are_caught_from_a_sample(fasta, tmp_path):
    reads = [Read("chr1", position // 3, "20M", tags={"ZZ": "x" * 50}) for position in range(11_000)] * 2
    path = reblocked(write_alignments(tmp_path / "a.bam", GENOME, reads, order="unknown"), "b.bam", 9000, level=0)
    assert_refused([path], fasta, path, "not sorted")


def test_sorted_records_under_a_header_that_denies_it(fasta, tmp_path):
    path = write_alignments(tmp_path / "a.bam", GENOME, [Read("chr1", 1), Read("chr1", 2)], order="unsorted")
    assert len(open_inputs([path], fasta, tmp_path)[0]) == 1


@pytest.mark.parametrize(
    ("suffix", "lost"), [("bam", 1), ("bam", 28), ("bam", 900), ("cram", 38), ("cram", 900), ("sam", 9)]
)
def test_truncated(fasta, tmp_path, suffix, lost):
    path = write_alignments(tmp_path / f"a.{suffix}", GENOME, READS)
    path.write_bytes(path.read_bytes()[:-lost])
    assert_refused([path], fasta, path, "truncated")


def test_arguments_in_the_wrong_order(bam, fasta):
    assert_refused([fasta], bam, fasta, "is a FASTA file, not BAM.*reference last")
    assert_refused([bam], bam, bam, "is a BAM file, not a FASTA reference.*reference last")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"@r\nACGT\n+\nFFFF\n", "FASTQ.*Align"),
        (b"BAI\1\0\0", "an index"),
        (b"<html>", "not BAM, CRAM or SAM"),
    ],
)
def test_other_files(fasta, tmp_path, content, message):
    (path := tmp_path / "a.bam").write_bytes(content)
    assert_refused([path], fasta, path, message)


def test_what_is_not_a_file(fasta, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("nowhere")
    for name, message in (
        ("pipe", "a pipe"),
        ("link", "link points to a missing"),
        ("a", "no such file"),
        ("", "a folder"),
    ):
        assert_refused([tmp_path / name], fasta, tmp_path / name, message)
    assert_refused(["-"], fasta, "-", "a pipe")
    assert_refused(["s3://bucket/a.bam"], fasta, "s3://bucket/a.bam", "a URL")


def test_one_file_twice(bam, fasta, tmp_path):
    (tmp_path / "link.bam").symlink_to(bam)
    shutil.copy(bam, tmp_path / "copy.bam")
    for name, message in (("tumour.bam", "given twice"), ("link.bam", "given twice"), ("copy.bam", "a copy of")):
        assert_refused([bam, tmp_path / name], fasta, tmp_path / name, message)


def test_too_many_files(bam, fasta, tmp_path):
    with pytest.raises(DestructError, match=f"a run takes {MAX_INPUTS}"):
        open_inputs([bam] * (MAX_INPUTS + 1), fasta, tmp_path)


@pytest.mark.parametrize(
    "read", [Read("chr1", 0, "1001M"), Read("chr1", 0, "901H100M"), Read("chr1", 0, "1001M", bases="*")]
)
def test_long_reads(fasta, tmp_path, read):
    path = write_alignments(tmp_path / "a.bam", GENOME, [Read("chr1", 0, "1000M")])
    open_inputs([path], fasta, tmp_path)
    path = write_alignments(tmp_path / "b.bam", GENOME, [read])
    assert_refused([path], fasta, path, "over 1,000 bases, one at chr1:1.*short reads")


def test_reads_without_bases(fasta, tmp_path):
    path = write_alignments(tmp_path / "a.bam", GENOME, concordant_pairs(GENOME, 1, bases="*"))
    assert_refused([path], fasta, path, "no bases.*destruct intervals")
    open_inputs([path], None, tmp_path, need_bases=False)
    secondaries = [Read("chr1", 5), *[Read("chr1", 9, flag=SECONDARY, bases="*")] * 9]
    open_inputs([write_alignments(tmp_path / "b.bam", GENOME, secondaries)], fasta, tmp_path)


@pytest.mark.parametrize(
    ("contigs", "message"),
    [
        ({"chr1": 4000, "chr2": 3001}, "'chr2' has 3,000 bases here but 3,001"),
        ({"1": 4001, "2": 3000}, "'chr1' has 4,000 bases here but 4,001"),
        ({"NC_1": 4000}, "none of its contigs"),
        ({"chr1": 4000, "chr2": 3000}, r"7\d% of its aligned bases differ"),
    ],
)
def test_the_wrong_reference(bam, tmp_path, contigs, message):
    assert_refused([bam], write_fasta(tmp_path / "other.fa", make_genome(contigs, seed=1)), bam, message)


def test_a_reference_that_is_mostly_unknown_is_not_wrong(bam, tmp_path):
    genome = make_genome({"chr1": GENOME.fetch("chr1", 0, 500) + "N" * 3500, "chr2": "N" * 3000})
    assert open_inputs([bam], write_fasta(tmp_path / "masked.fa", genome), tmp_path)[1].contigs == GENOME.contigs


def test_what_is_passed_over_is_said(bam, fasta, tmp_path, caplog):
    open_inputs([bam], write_fasta(tmp_path / "part.fa", make_genome({"chr1": 4000})), tmp_path)
    assert "lacks, such as 'chr2' (42.9% of those sampled)" in caplog.text
    groups = [{"ID": "a", "SM": "x"}, {"ID": "b", "SM": "y"}]
    open_inputs([write_alignments(tmp_path / "empty.bam", GENOME, [], groups)], fasta, tmp_path)
    assert "holds no reads" in caplog.text and "name 2 samples" in caplog.text
