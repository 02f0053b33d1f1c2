"""An insertion between bases 999 and 1000 of `a`, as an end-to-end aligner and a clipping one would show it."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

from destruct.callers.end_depth import regions
from destruct.callers.end_depth.stage import INFO_FIELDS, end_depth_findings
from destruct.cli.main import main
from destruct.model import records as flags
from destruct.model.bases import reverse_complement
from destruct.runtime.run import RunOptions, start_run
from destruct.settings.end_depth import EndDepthSettings
from tests.builders import Read, make_genome, open_reads, random_bases, unmapped, write_alignments, write_fasta

LEFT, RIGHT = random_bases(999, 1) + "A", "A" + random_bases(999, 2)
INSERTED = "C" + random_bases(198, 3) + "C"
GENOME = make_genome({"a": LEFT + RIGHT, "b": 500})
ADAPTER = "AGATCGGAAGAGCACACGTCTGAAC"


def tiling(start, end, length=36):
    return [Read("a", at, f"{length}M") for at in range(start, end - length + 1)]


def crossing(overhang, length=36, operation="S"):
    """The two reads that have this many inserted bases: one from each side."""
    kept = length - overhang
    return [
        Read("a", 1000 - kept, f"{kept}M{overhang}{operation}", bases=LEFT[-kept:] + INSERTED[:overhang]),
        Read("a", 1000, f"{overhang}{operation}{kept}M", bases=INSERTED[-overhang:] + RIGHT[:kept]),
    ]


def end_to_end():
    """Mapped reads, of which some have up to two inserted bases, and the unmapped ones that have more."""
    mapped = tiling(700, 1000) + tiling(1000, 1300)
    for overhang in (1, 2):
        left, right = crossing(overhang, operation="M")
        mapped += [left, replace(right, position=1000 - overhang)]
    pool = [read.bases for overhang in range(3, 30) for read in crossing(overhang)]
    return mapped, [unmapped(reverse_complement(bases) if number % 3 else bases) for number, bases in enumerate(pool)]


def clipped():
    return tiling(700, 1000, 100) + tiling(1000, 1300, 100) + [r for n in range(1, 60) for r in crossing(n, 100)]


def invoke(folder, reads, *options, genome=GENOME, name="sample.bam"):
    folder.mkdir(exist_ok=True)
    files = write_alignments(folder / name, genome, reads), write_fasta(folder / "ref.fa", genome)
    return CliRunner().invoke(main, ["end-depth", *map(str, (*files, "-o", folder / "out", "-q", *options))])


def call(folder, reads, *options, **arguments):
    result = invoke(folder, reads, *options, **arguments)
    assert result.exit_code == 0, (result.output, result.exception)
    rows = [line.split("\t") for line in (folder / "out/regions.gff3").read_text().splitlines() if line[0] != "#"]
    return [
        {"contig": row[0], "span": (int(row[3]), int(row[4]))} | dict(pair.split("=") for pair in row[8].split(";"))
        for row in rows
    ]


def test_unmapped_reads_of_either_strand_validate_both_edges(tmp_path):
    mapped, pool = end_to_end()
    (region,) = call(tmp_path, mapped + pool)
    assert region["span"][0] < 1000 < region["span"][1]
    # A read needs 19 bases before the boundary and 8 after it, which leaves 10 ways to lie. One mapped read counts.
    assert (region["boundaries"], region["support"]) == ("1000+,1001-", "11,11")
    assert int(region["mismatch_positions"]) == 2 + (INSERTED[1] != RIGHT[1]) + (INSERTED[-2] != LEFT[-2])


def test_unmapped_reads_filed_beside_their_mates_count_too(tmp_path):
    mapped, pool = end_to_end()
    assert len(call(tmp_path, mapped + [replace(read, contig="b", position=5) for read in pool])) == 1


def test_each_of_the_three_signs_is_needed(tmp_path):
    mapped, pool = end_to_end()
    assert call(tmp_path / "no support", mapped) == []
    assert call(tmp_path / "no mismatch", mapped[:-4] + pool) == []
    assert call(tmp_path / "no skew", tiling(700, 1300) + mapped[-4:] + pool) == []


def test_a_read_that_marks_a_boundary_counts_once(tmp_path):
    pool = [unmapped(crossing(overhang)[0].bases) for overhang in (12, 13)]
    assert [region["support"] for region in call(tmp_path / "ragged", end_to_end()[0] + pool)] == ["3"]
    reads = tiling(700, 1000) + tiling(1000, 1300) + crossing(10)[:1]
    assert [region["support"] for region in call(tmp_path / "clipped", reads + pool)] == ["3"]


def test_copies_of_one_unmapped_read_count_once(tmp_path):
    assert call(tmp_path, end_to_end()[0] + [unmapped(crossing(12)[0].bases)] * 9) == []


def test_unmapped_reads_cannot_vouch_for_a_repeat(tmp_path):
    mapped, pool = end_to_end()
    genome = make_genome({"a": LEFT + RIGHT, "b": reverse_complement(LEFT[-30:]) * 10})
    assert [region["boundaries"] for region in call(tmp_path, mapped + pool, genome=genome)] == ["1001-"]


def test_clipped_bases_are_both_mismatches_and_support(tmp_path):
    (region,) = call(tmp_path, clipped())
    assert (region["boundaries"], region["support"], region["mismatch_positions"]) == ("1000+,1001-", "52,52", "20")


def test_hard_clips_are_support(tmp_path):
    reads = [replace(read, cigar=read.cigar.replace("S", "H"), bases=None) for read in clipped()]
    assert [region["support"] for region in call(tmp_path, reads)] == ["52,52"]


def test_a_long_gap_is_a_break_at_each_edge(tmp_path):
    reads = [Read("a", 1000 - n, f"{n}M40D{100 - n}M") for n in range(30, 70, 4)]
    assert [region["boundaries"] for region in call(tmp_path / "long", reads)] == ["1000+", "1041-"]
    assert call(tmp_path / "short", reads, "--min-gap", 41) == []


def test_a_pile_up_of_one_read_is_no_breakpoint(tmp_path):
    assert call(tmp_path, tiling(700, 1300, 100)[::5] + crossing(30, 100)[:1] * 200) == []


@pytest.mark.parametrize(("flag", "found"), [(0, 0), (flags.REVERSE, 1)])
def test_an_adapter_is_no_support_at_a_reads_3_prime_end(tmp_path, flag, found):
    reads = [Read("a", 1000 - n, f"{n}M20S", flag=flag, bases=LEFT[-n:] + ADAPTER[1:21]) for n in range(50, 60)]
    assert len(call(tmp_path, reads)) == found


def test_reads_that_run_off_a_contig_are_no_breakpoint(tmp_path):
    reads = [Read("b", 500 - n, f"{n}M20S") for n in range(50, 60)] + [Read("a", 0, f"20H{n}M") for n in range(50, 60)]
    assert call(tmp_path, [*reads, Read("b", 490, "300M")]) == []


def test_the_result_is_the_same_across_tiles_threads_and_formats(tmp_path, monkeypatch):
    reads = clipped() + end_to_end()[1]
    expected = call(tmp_path / "plain", reads, "-t", 1)
    assert call(tmp_path / "cram", reads, name="sample.cram") == expected
    marked = [replace(read, cigar=read.cigar.replace("M", "=")) for read in reads]
    marked += [replace(read, flag=flag) for read in reads[::3] for flag in (flags.SECONDARY, flags.SUPPLEMENTARY)]
    assert call(tmp_path / "marked", marked) == expected
    monkeypatch.setattr(regions, "TILE_BASES", 1064)
    assert call(tmp_path / "tiled", reads, "-t", 3) == expected != []


def test_no_qualities_and_an_odd_contig_name(tmp_path):
    reads = [replace(read, contig="HLA*01:01;x", qualities=None) for read in clipped()]
    (region,) = call(tmp_path, reads, genome=make_genome({"HLA*01:01;x": LEFT + RIGHT}))
    assert region["contig"] == "HLA*01:01%3Bx"
    assert 0 < float(region["mismatch_score"]) < 1e4


def test_an_empty_input_gives_an_empty_file(tmp_path):
    assert call(tmp_path, []) == []


def test_reads_without_bases_are_refused(tmp_path):
    result = invoke(tmp_path, [replace(read, bases="*") for read in clipped()])
    assert result.exit_code == 1
    assert "destruct intervals" in result.output


def test_each_boundary_is_a_finding_for_the_main_job(tmp_path):
    alignments = open_reads(tmp_path, GENOME, clipped())
    with start_run(RunOptions(tmp_path / "out", threads=1)) as run:
        findings = end_depth_findings(run, [alignments], alignments.axis, EndDepthSettings())
    assert [(each.junction.first.position, each.junction.first.side) for each in findings] == [(999, "+"), (1000, "-")]
    assert set(findings[0].info) == {field.key for field in INFO_FIELDS}
