"""Junctions between bases 2999 or 3000 and bases 6999 or 7000 of `a`, in reads that have no bases."""

import gzip
from dataclasses import replace

import numpy as np
import pysam
import pytest
from click.testing import CliRunner

from destruct.callers.intervals.pairs import log_share_longer
from destruct.callers.intervals.sites import read_sites
from destruct.callers.intervals.stage import INFO_FIELDS, intervals_findings
from destruct.cli.main import main
from destruct.formats.results.calls import read_calls
from destruct.formats.results.table import read_table
from destruct.model.records import REVERSE
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import scan_inputs
from destruct.settings.intervals import IntervalsSettings
from destruct.settings.scan import ScanSettings
from tests.builders import Read, concordant_pairs, make_genome, open_reads, pair, write_alignments, write_fasta

GENOME = make_genome({"a": 10_000, "b": 2_000})
BACKGROUND = concordant_pairs(GENOME, 5, bases="*")
DELETION = ("a", 2999, "+"), ("a", 7000, "-")
JUNCTIONS = [
    DELETION,
    (("a", 3000, "-"), ("a", 6999, "+")),
    (("a", 2999, "+"), ("a", 6999, "+")),
    (("a", 3000, "-"), ("a", 7000, "-")),
    (("a", 9899, "+"), ("b", 1000, "-")),
]


def approaching(end, length, distance=0, clip=0):
    """An alignment that heads for a break-end and stops `distance` short of it."""
    contig, position, side = end
    if side == "+":
        return Read(contig, position - distance - length + 1, f"{length}M" + f"{clip}S" * (clip > 0), bases="*")
    return Read(contig, position + distance, f"{clip}S" * (clip > 0) + f"{length}M", flag=REVERSE, bases="*")


def spanning(ends, count):
    mates = [(approaching(ends[0], 100, 20 + 15 * n), approaching(ends[1], 100, 120 - 15 * n)) for n in range(count)]
    return [read for n, both in enumerate(mates) for read in pair(*both[:: (-1) ** n], name=f"pair{n}")]


def pieces(ends, count, homology=0):
    """The two pieces of each split read. Every other read comes from the opposite strand."""
    for n in range(count):
        one = approaching(ends[0], 50 + n + homology, -homology, 50 - n - homology)
        first, second = (one, approaching(ends[1], 50 - n, 0, 50 + n))[:: (-1) ** n]
        yield replace(first, name=f"split{n}"), replace(second, name=f"split{n}", flag=second.flag ^ REVERSE)


def split(ends, count, homology=0, quality=60):
    return [
        replace(one, tags={"SA": f"{two.contig},{two.position + 1},{'+-'[two.flag > 0]},{two.cigar},{quality},0;"})
        for one, two in pieces(ends, count, homology)
    ]


def bam(path, reads, sample=None):
    return write_alignments(path, GENOME, BACKGROUND + reads, [{"ID": "g", "SM": sample}] if sample else [])


def invoke(folder, *arguments):
    return CliRunner().invoke(main, ["intervals", *map(str, (*arguments, "-o", folder / "out", "-q"))])


def calls(folder, *arguments):
    result = invoke(folder, *arguments)
    assert result.exit_code == 0, (result.output, result.exception)
    return read_calls(folder / "out").calls


def ends_of(call):
    return tuple((end.contig, end.position, end.side) for end in call.junction.ends)


def support(call):
    return [(counts.variant_spanning, counts.variant_split) for counts in call.counts]


@pytest.mark.parametrize("ends", JUNCTIONS)
def test_pairs_alone_give_intervals_around_the_break(tmp_path, ends):
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", spanning(ends, 6)))
    assert not call.junction.precise
    for end, (contig, position, side) in zip(call.junction.ends, ends, strict=True):
        assert (end.contig, end.side) == (contig, side)
        assert end.interval[0] <= position - end.position <= end.interval[1] < end.interval[0] + 250


@pytest.mark.parametrize("ends", JUNCTIONS)
def test_split_reads_from_both_strands_give_the_exact_junction(tmp_path, ends):
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", split(ends, 8)))
    assert (ends_of(call), support(call)) == (ends, [(0, 8)])
    assert [end.interval for end in call.junction.ends] == [(0, 0), (0, 0)]


@pytest.mark.parametrize(("ends", "second_interval"), [(DELETION, (0, 5)), (JUNCTIONS[2], (-5, 0))])
def test_homology_widens_both_intervals_around_one_junction(tmp_path, ends, second_interval):
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", split(ends, 8, homology=5)))
    assert ends_of(call) == ends
    assert [end.interval for end in call.junction.ends] == [(0, 5), second_interval]


def test_a_gap_in_a_read_of_either_strand_is_a_split(tmp_path):
    reads = [Read("a", 2960 - n, f"{40 + n}M60D{60 - n}M", flag=REVERSE * (n % 2), bases="*") for n in range(4)]
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", reads))
    assert ends_of(call) == (("a", 2999, "+"), ("a", 3060, "-"))


def test_evidence_is_pooled_over_kinds_and_samples_before_the_threshold(tmp_path):
    one = bam(tmp_path / "one.bam", spanning(DELETION, 2), "same")
    two = bam(tmp_path / "two.bam", split(DELETION, 1), "same")
    (sites := tmp_path / "sites.bedpe").write_text("a\t2900\t3100\ta\t6900\t7100\tknown\t.\t+\t-\tSAMPLE=same_2\n")
    assert calls(tmp_path, one, two) == ()
    (call,) = calls(tmp_path, one, two, "--evidence", sites)
    assert (ends_of(call), support(call)) == (DELETION, [(2, 0), (0, 1)])
    assert call.info == {"IV_WEIGHT": 4, "IV_PAIRS": 2, "IV_SPLITS": 1, "IV_SITES": 1, "IV_SAMPLE_SITES": (0, 1)}
    with pysam.VariantFile(str(tmp_path / "out/calls.vcf.gz")) as vcf:
        assert [(record.pos, record.stop, record.info["SVTYPE"]) for record in vcf] == [(3000, 7000, "DEL")]


def test_weights_scale_each_kind(tmp_path):
    (config := tmp_path / "settings.toml").write_text("[intervals]\npair_weight = 0\nsplit_weight = 3\n")
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", spanning(DELETION, 5) + split(DELETION, 2)), "--config", config)
    assert (call.quality, support(call)) == (6, [(0, 2)])


@pytest.mark.parametrize(("pairs", "weights"), [(0, []), (1, []), (2, [4])])
def test_an_ambiguous_end_only_corroborates(tmp_path, pairs, weights):
    reads = spanning(DELETION, pairs) + split(DELETION, 6, quality=0)
    assert [call.quality for call in calls(tmp_path, bam(tmp_path / "x.bam", reads))] == weights


def test_pairs_whose_mates_were_sliced_away_still_count(tmp_path):
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", spanning(DELETION, 5)[::2] + split(DELETION, 1)))
    assert (ends_of(call), support(call)) == (DELETION, [(5, 1)])


def test_a_split_file_replaces_the_samples_own_split_reads(tmp_path):
    hard = [replace(piece, cigar=piece.cigar.replace("S", "H")) for both in pieces(DELETION, 3) for piece in both]
    splits = write_alignments(tmp_path / "splits.bam", GENOME, hard, [{"ID": "g", "SM": "two"}])
    inputs = bam(tmp_path / "1.bam", split(DELETION, 1), "one"), bam(tmp_path / "2.bam", split(DELETION, 3), "two")
    (call,) = calls(tmp_path, *inputs, "--split-bam", splits)
    assert (ends_of(call), support(call)) == (DELETION, [(0, 1), (0, 3)])
    result = invoke(tmp_path, *inputs, "--split-bam", write_alignments(tmp_path / "nameless.bam", GENOME, hard))
    assert (result.exit_code, "which input" in result.output) == (1, True)


@pytest.mark.parametrize(
    ("columns", "sides"),
    [
        ("x\t.\t-\t+\tWEIGHT=4", ["-+"]),
        ("x\t.\t+\t+\tTYPE:DELETION\tWEIGHT=4", ["+-"]),
        ("x\t.\t.\t.\tINV\tWEIGHT=4", ["--", "++"]),
        ("x\t.\t+\t+\tinversion\tWEIGHT=4", ["++"]),
        ("x\t.\t.\t.\tWEIGHT=4", []),
    ],
)
def test_a_site_is_a_call_by_itself_only_if_its_orientation_is_stated(tmp_path, columns, sides):
    (sites := tmp_path / "sites.bedpe").write_text(f"a\t2900\t3100\ta\t6900\t7100\t{columns}\n")
    found = calls(tmp_path, bam(tmp_path / "x.bam", []), "--evidence", sites)
    assert ["".join(end.side for end in call.junction.ends) for call in found] == sides


def test_a_site_without_strands_supports_any_orientation(tmp_path):
    (sites := tmp_path / "sites.bedpe.gz").write_bytes(gzip.compress(b"# mine\r\nchra 6900 7100 chra 2900 3100\r\n"))
    (call,) = calls(tmp_path, bam(tmp_path / "x.bam", split(JUNCTIONS[1], 3)), "--evidence", sites)
    assert ends_of(call) == JUNCTIONS[1]


@pytest.mark.parametrize(("field", "cause"), [("WEIGHT=heavy", "not a weight"), ("SAMPLE=nobody", "no input is")])
def test_a_bad_field_of_a_site_is_refused(tmp_path, field, cause):
    (sites := tmp_path / "sites.bedpe").write_text(f"a\t1\t2\ta\t500\t600\tx\t.\t+\t-\t{field}\n")
    result = invoke(tmp_path, bam(tmp_path / "x.bam", []), "--evidence", sites)
    assert (result.exit_code, cause in result.output, "sites.bedpe" in result.output) == (1, True, True)


def test_curves_cover_the_intervals_of_the_bedpe(tmp_path):
    calls(tmp_path, bam(tmp_path / "x.bam", spanning(DELETION, 4)), "--curves")
    (row,) = read_table(tmp_path / "out/calls.bedpe")
    for end, curve in zip("12", read_table(tmp_path / "out/curves.tsv"), strict=True):
        probabilities = np.array(curve["probabilities"].split(","), float)
        start = int(curve["start"]) - 1
        assert (start, start + len(probabilities)) == (int(row[f"start{end}"]), int(row[f"end{end}"]))
        assert probabilities.sum() == pytest.approx(0.999, abs=0.002)


def test_cram_gives_the_calls_of_bam(tmp_path):
    reads = spanning(DELETION, 3) + split(DELETION, 2)
    expected = calls(tmp_path, bam(tmp_path / "x.bam", reads))
    reference = write_fasta(tmp_path / "ref.fa", GENOME)
    assert calls(tmp_path, bam(tmp_path / "x.cram", reads), "--ref", reference, "-t", 3) == expected != ()


def test_an_empty_input_gives_no_calls(tmp_path):
    assert calls(tmp_path, write_alignments(tmp_path / "x.bam", GENOME, []), "--curves") == ()


def test_findings_for_the_main_job(tmp_path):
    alignments = open_reads(tmp_path, GENOME, BACKGROUND + split(DELETION, 3) + spanning(JUNCTIONS[4], 4))
    (path := tmp_path / "sites.bedpe").write_text("a\t2900\t3100\ta\t6900\t7100\tknown\t.\t+\t-\n")
    settings = IntervalsSettings()
    sites = read_sites([path], GENOME.contigs, ["sample"], settings)
    with start_run(RunOptions(tmp_path / "out", threads=1)) as run:
        scan = scan_inputs(run, [alignments], None, ScanSettings())
        everything, near_sites = (intervals_findings(run, scan, sites, settings, only) for only in (False, True))
    assert [each.junction.kind for each in everything] == ["deletion", "translocation", "deletion"]
    assert near_sites == everything[::2]
    assert near_sites[1].info == {"KNOWN_SITE": "known"}
    assert {key for each in everything for key in each.info} <= {field.key for field in INFO_FIELDS}

    (library,) = scan.libraries
    table = np.exp(log_share_longer(library, settings))
    assert table == pytest.approx([library.length_share[j + 1 :].sum() for j in range(len(table))], abs=1e-9)
