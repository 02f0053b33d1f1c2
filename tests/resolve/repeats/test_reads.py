"""Gathering a locus's reads, and cutting them to its window."""

import numpy as np
import pytest

from destruct.model.bases import decode, reverse_complement
from destruct.model.records import DUPLICATE, REVERSE, SECONDARY, SUPPLEMENTARY
from destruct.resolve.repeats.reads import INSIDE, LEFT, RIGHT, gather_reads, strayed_mates
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import scan_inputs
from destruct.settings.scan import ScanSettings
from tests.builders import Read, concordant_pairs, make_genome, open_reads, pair, random_bases, unmapped
from tests.resolve.repeats.drawing import KMER
from tests.sequencing import mutated

GENOME = make_genome({"one": 4000, "two": 6000})
BASES, BEGIN, END, REACH = GENOME.fetch("one", 0, 4000), 2000, 2200, 500
BACKGROUND = [read for read in concordant_pairs(GENOME, 10) if read.contig == "two"]


def gathered(folder, reads):
    """For each read: whether it is reversed, its side, outer end and bases, and whether it is whole."""
    alignments = open_reads(folder, GENOME, BACKGROUND + reads)
    windows = GENOME.contigs.starts[0] + np.array([[BEGIN, END]])
    with start_run(RunOptions(folder / "out", "call", quiet=True)) as run:
        (scanned,) = scan_inputs(run, [alignments], alignments.axis, ScanSettings()).inputs
        strayed = run.map(strayed_mates, [(part, run.step(_same, windows), REACH) for part in scanned.parts])
        rows, bases = gather_reads(scanned, GENOME.bases, windows, 0, REACH, strayed)
    texts = (decode(bases[row["bases_at"] :][: row["length"]]) for row in rows)
    columns = (rows[name].tolist() for name in ("reverse", "side", "outer"))
    return sorted(zip(*columns, texts, rows["whole"].tolist(), strict=True))


def _same(value):
    return value


def naive_cut(read):
    """Base by base, by where each is aligned. The window's outermost k-mers are the reference's."""
    reverse, places, at = bool(read.flag & REVERSE), [], read.position
    for length, letter in read.operations:
        places += range(at, at + length) if letter == "M" else [None] * length * (letter != "D")
        at += length * (letter in "MD")
    clips = [length * (letter == "S") for length, letter in (read.operations[0], read.operations[-1])]
    if read.end <= BEGIN + KMER or read.position >= END - KMER:
        side, edge = (LEFT, BEGIN) if read.end <= BEGIN + KMER else (RIGHT, END)
        return reverse, side, (read.end + clips[1] if reverse else read.position - clips[0]) - edge, ""

    def first_from(place):
        return next(index for index, each in enumerate(places) if each is not None and each >= place)

    first = first_from(BEGIN + KMER) if read.position < BEGIN + KMER else 0
    last = first_from(END - KMER) if read.end > END - KMER else len(places)
    head, tail = BASES[max(read.position, BEGIN) : BEGIN + KMER], BASES[END - KMER : min(read.end, END)]
    outer = len(places) - last - len(tail) if reverse else first - len(head)
    return reverse, INSIDE, outer, head + read.bases[first:last] + tail


def test_reads_are_cut_as_base_by_base(tmp_path):
    cigars = ["100M", "20S80M", "70M30S", "40M15D60M", "40M12I48M", "5S30M3D30M4I25M6S", "280M"]
    reads = [
        Read("one", position, cigar, flag=REVERSE * (position % 2), bases=random_bases(length, position))
        for cigar, length in zip(cigars, [100] * 6 + [280], strict=True)
        for position in range(1880, 2230, 3)
    ]
    assert [each[:4] for each in gathered(tmp_path, reads)] == sorted(map(naive_cut, reads))


@pytest.mark.parametrize(
    ("position", "cigar", "whole"),
    [
        (1700, "9S91M", True),
        (1700, "10S90M", False),
        (1700, "50M10D50M", False),
        (1970, "9S91M", True),
        (1970, "10S90M", False),
        (1950, "30M10D70M", False),
        (2050, "30M40D40M30S", True),
        (2140, "91M9S", True),
        (2140, "90M10S", False),
    ],
)
def test_a_read_is_whole_if_nothing_but_reference_was_cut_from_it(tmp_path, position, cigar, whole):
    assert [each[4] for each in gathered(tmp_path, [Read("one", position, cigar)])] == [whole]


def test_only_primary_reads_with_bases_within_reach_are_gathered(tmp_path):
    unwanted = [Read("one", 2050, flag=flag) for flag in (DUPLICATE, SECONDARY, SUPPLEMENTARY)]
    unwanted += [Read("one", 2050, bases="*"), Read("one", BEGIN - REACH - 1), Read("one", END + REACH)]
    found = gathered(tmp_path, [*unwanted, Read("one", BEGIN - REACH), Read("one", END + REACH - 1)])
    assert [each[1:3] for each in found] == [(LEFT, -REACH), (RIGHT, REACH - 1)]


@pytest.mark.parametrize("from_right", [False, True])
@pytest.mark.parametrize("placed", ["nowhere", "forward", "reverse"])
def test_a_mate_that_lies_elsewhere_is_turned_to_the_forward_strand(tmp_path, placed, from_right):
    bases = mutated(BASES[2050:2150], [50])
    as_sequenced = bases if from_right else reverse_complement(bases)
    mate = {
        "nowhere": unmapped(as_sequenced),
        "forward": Read("two", 3000, bases=as_sequenced),
        "reverse": Read("two", 3000, bases=reverse_complement(as_sequenced), flag=REVERSE),
    }[placed]
    anchor = Read("one", 2300, flag=REVERSE) if from_right else Read("one", 1800)
    found = gathered(tmp_path, pair(anchor, mate, "strayed"))
    assert [each for each in found if each[1] == INSIDE] == [(not from_right, INSIDE, 0, bases, True)]
