"""Each rule that drops, cuts or merges reads, as `summary.json` counts it, on either side of its threshold."""

import json
from dataclasses import replace

import numpy as np
import pytest

from destruct.formats.bam.umis import ONE_BASE_CHANGES
from destruct.model.records import DUPLICATE, FAILED, REVERSE, SECONDARY, SUPPLEMENTARY
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.molecules import corrected_umis
from destruct.scan.stage import scan_inputs
from destruct.settings.scan import ScanSettings
from tests.builders import Read, make_genome, open_reads, pair, unmapped

GENOME = make_genome({"a": 90_000, "b": 5000})
LEFT, RIGHT, FAR = Read("a", 5000), Read("a", 5250, flag=REVERSE), Read("a", 9000, flag=REVERSE)
ADAPTER = "AGATCGGAAGAGC"


def scan(folder, reads, intervals=None, **settings):
    """The scan, and how often each rule applied."""
    folder.mkdir(exist_ok=True)
    alignments = open_reads(folder, GENOME, reads)
    with start_run(RunOptions(folder / "out", threads=1, keep_work=True, quiet=True)) as run:
        scanned = scan_inputs(run, [alignments], alignments.axis, ScanSettings(**settings), intervals)
    return scanned, json.loads((folder / "out/summary.json").read_text())["rules"]["scan"]


def unlike(start, length):
    """Bases that differ from the reference at every place, and are neither a run nor an adapter."""
    return GENOME.fetch("a", start, start + length).translate(str.maketrans("ACGT", "CATG"))


def clipped(tail, **fields):
    aligned = 100 - len(tail)
    bases = GENOME.fetch("a", 5000, 5000 + aligned) + tail
    return pair(Read("a", 5000, f"{aligned}M{len(tail)}S", bases=bases, **fields), RIGHT, "odd")


def with_left(**fields):
    return pair(replace(LEFT, **fields), RIGHT, "odd")


def places(count):
    return {"SA": "".join(f"b,{100 * number + 1},+,70S30M,60,0;" for number in range(count))}


def short_fragment(overrun):
    """Seventy bases and then an unknown adapter, into which the first read's alignment runs."""
    kept, adapter = GENOME.fetch("a", 5000, 5070 + overrun), unlike(5070 + overrun, 30 - overrun)
    first = Read("a", 5000, f"{70 + overrun}M{30 - overrun}S", bases=kept + adapter)
    second = Read("a", 5000, "30S70M", bases=unlike(4970, 30) + kept[:70], flag=REVERSE)
    return pair(first, second, "short")


def copies(shift=0, flag=0):
    other = replace(LEFT, position=5000 + shift, flag=flag), replace(FAR, flag=REVERSE | flag)
    return pair(LEFT, FAR, "one") + pair(*other, "two")


def case(rule, applies, does_not, count=1):
    return pytest.param(rule, applies, does_not, count, id=rule, marks=pytest.mark.rule(rule))


TAIL = unlike(5070, 30)
POOR = [35] * 70 + [19] * 30


@pytest.mark.parametrize(
    ("rule", "applies", "does_not", "count"),
    [
        case("NotPrimary", [replace(LEFT, flag=flag) for flag in (SECONDARY, SUPPLEMENTARY, FAILED)], [LEFT], 3),
        case("Unplaced", pair(unmapped(TAIL), unmapped(TAIL), "lost"), pair(LEFT, unmapped(TAIL), "half"), 2),
        case("Ordinary", clipped(unlike(5091, 9)), clipped(unlike(5090, 10))),
        case("Ordinary", with_left(cigar="50M16D50M"), with_left(cigar="50M17D50M")),
        case("Ordinary", with_left(cigar="98=2X"), with_left(cigar="85=15X")),
        case("MatchingClip", clipped(GENOME.fetch("a", 5070, 5100)), clipped(TAIL)),
        case("MatchingClip", clipped("N" * 30), clipped(GENOME.fetch("a", 5070, 5090) + unlike(5090, 10))),
        case("LostClip", with_left(cigar="70M30H"), with_left(cigar="70M30H", tags=places(1))),
        case("TrimmedClip", clipped(unlike(5078, 9) + ADAPTER), clipped(unlike(5077, 10) + ADAPTER)),
        case("Adapter", clipped(unlike(5074, 20) + ADAPTER[:6]), clipped(unlike(5075, 20) + ADAPTER[:5])),
        case("Adapter", clipped("AGATCTGAAGAGC" + TAIL[:17]), clipped("AGTTCTGAAGAGC" + TAIL[:17])),
        case("DarkTail", clipped("ATATTATAATTATTA" + "G" * 8), clipped("ATATTATAATTATTA" + "G" * 7)),
        case("PoorTail", clipped(TAIL, qualities=POOR), clipped(TAIL, qualities=[35] * 70 + [20] * 30)),
        case("PoorTail", clipped(TAIL, qualities=POOR), clipped(TAIL, qualities=[27] * 70 + [19] * 30)),
        case("OtherPlacements", clipped(TAIL, tags=places(3)), clipped(TAIL, tags=places(2))),
        case("ReadThrough", short_fragment(3), short_fragment(4)),
        case("Duplicate", copies(), copies(shift=1)),
        case("MarkedDuplicate", copies(shift=1, flag=DUPLICATE), copies(shift=1)),
    ],
)
def test_a_rule_applies_on_one_side_only(tmp_path, rule, applies, does_not, count):
    with_it, without = scan(tmp_path / "with", applies)[1], scan(tmp_path / "without", does_not)[1]
    assert with_it[rule] - without[rule] == count
    assert without[rule] == (rule == "Ordinary")  # the mate


@pytest.mark.rule("ConcordantPair")
def test_a_pair_is_concordant_up_to_the_longest_length(tmp_path):
    longest = scan(tmp_path / "first", with_left(), fragment_size=400)[0].libraries[0].longest
    for excess in (0, 1):
        reads = pair(LEFT, replace(RIGHT, position=4900 + longest + excess), "long")
        scanned, rules = scan(tmp_path / str(excess), reads, fragment_size=400)
        assert (rules["ConcordantPair"], scanned.inputs[0].parts[0].count) == (1 - excess, excess)


@pytest.mark.rule("Duplicate", "MarkedDuplicate")
@pytest.mark.parametrize(
    ("kind", "umis", "flag", "kept"),
    [
        ("shotgun", ("AAAACCCC", "AAAACCCC"), 0, 1),
        ("shotgun", ("AAAACCCC", "GGGGTTTT"), 0, 2),
        ("shotgun", ("ACGT-TTAA", "TTAA-ACGT"), 0, 1),  # the two strands of a duplex
        ("amplicon", ("AAAACCCC", "AAAACCCC"), 0, 1),
        ("amplicon", (), 0, 2),
        ("amplicon", (), DUPLICATE, 2),
        ("single-primer", (), DUPLICATE, 2),
    ],
)
def test_primers_and_umis_decide_what_is_a_copy(tmp_path, kind, umis, flag, kept):
    reads = copies(flag=flag)
    reads = [replace(read, tags={"RX": umis[place // 2]}) for place, read in enumerate(reads)] if umis else reads
    assert sum(part.count for part in scan(tmp_path, reads, library_kind=kind)[0].inputs[0].parts) == kept


@pytest.mark.rule("UmiError")
@pytest.mark.parametrize(
    ("common", "changes", "end", "molecules"), [(3, 1, 7, 1), (2, 1, 7, 2), (9, 2, 7, 2), (9, 1, 8, 2)]
)
def test_a_rare_umi_joins_a_common_one_a_base_away(common, changes, end, molecules):
    misread = 12345 ^ np.bitwise_xor.reduce(ONE_BASE_CHANGES[: 2 * changes : 2])
    assert len(set(corrected_umis(np.array([12345] * common + [misread]), np.array([7] * common + [end])))) == molecules


@pytest.mark.rule("SharedName")
@pytest.mark.parametrize(("pairs", "mated"), [(1, 1), (60, 60)])
def test_mates_are_found_among_reads_of_one_name(tmp_path, pairs, mated):
    reads = [
        read
        for shift in range(0, 100 * pairs, 100)
        for read in pair(replace(LEFT, position=5000 + shift), replace(FAR, position=30_000 + shift), "same")
    ]
    rows = np.concatenate([part.load().reads for part in scan(tmp_path, reads)[0].inputs[0].parts])
    assert (rows["primary"]["head"][::2] + rows["primary"]["head"][1::2]).tolist() == [-25_099] * mated


@pytest.mark.rule("RegionFlanks")
@pytest.mark.parametrize(("start", "pairs", "reads"), [(20_999, 1, 1), (21_000, 1, 0), (5000, 2, 4)])
def test_a_region_is_read_with_its_flanks_and_where_two_reads_lead(tmp_path, start, pairs, reads):
    made = [pair(Read("a", start + n), replace(FAR, position=80_000 + n), f"p{n}") for n in range(pairs)]
    origin = GENOME.contigs.to_global("a", 0)
    scanned, _ = scan(tmp_path, [read for each in made for read in each], [(origin + 900, origin + 1000)])
    assert scanned.inputs[0].totals.load().records == reads
