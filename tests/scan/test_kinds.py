"""What the scan learns of each library before it is called."""

from dataclasses import replace

import numpy as np
import pytest

from destruct.errors import InputError
from destruct.model.records import DUPLICATE, REVERSE
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import scan_inputs
from destruct.scan.survey import survey_input
from destruct.settings.scan import ScanSettings
from tests.builders import Read, concordant_pairs, make_genome, open_reads, pair, random_bases, unmapped, write_fasta
from tests.pipeline.calling import overwrite

INTRONS = [(2000 + 2000 * number, 300 + 37 * number) for number in range(6)]  # start and length


def spliced_genome():
    genome = make_genome({"a": 20_000}, seed=3)
    for start, length in INTRONS:
        overwrite(genome, "a", start, "GT")
        overwrite(genome, "a", start + length - 2, "AG")
    return genome


GENOME = spliced_genome()
SHOTGUN = concordant_pairs(GENOME, 10)  # 2,000 reads


def survey(folder, reads, read_groups=(), **settings):
    alignments = open_reads(folder, GENOME, reads, read_groups=read_groups)
    return survey_input(alignments, None, alignments.axis, ScanSettings(**settings))


def libraries(folder, reads, **settings):
    alignments = open_reads(folder, GENOME, reads)
    with start_run(RunOptions(folder / "out", threads=1, quiet=True)) as run:
        return scan_inputs(run, [alignments], alignments.axis, ScanSettings(**settings)).libraries, run.warnings


def primed(copies, spread=0, sites=10, **fields):
    """Pairs from primers. With `spread`, the other end varies by up to that many bases."""
    random, reads = np.random.default_rng(0), []
    for start in range(1000, 1000 + 1500 * sites, 1500):
        for copy in range(copies):
            right = Read("a", start + 150 + int(random.integers(spread + 1)), **fields)
            right = replace(right, flag=right.flag | REVERSE)
            reads += pair(Read("a", start, **fields), right, f"{start}.{copy}", proper=True)
    return reads


@pytest.mark.rule("LibraryKind")
@pytest.mark.parametrize(
    ("reads", "kind"),
    [
        (lambda: SHOTGUN, "shotgun"),
        (lambda: primed(20), "amplicon"),
        (lambda: primed(19), "shotgun"),
        (lambda: primed(200, sites=1), "amplicon"),
        (lambda: primed(100, flag=DUPLICATE), "amplicon"),
        (lambda: primed(130) + SHOTGUN, "amplicon"),
        (lambda: primed(25) + SHOTGUN, "shotgun"),
        (lambda: primed(60, spread=300), "single-primer"),
        (lambda: concordant_pairs(make_genome({"a": 500}), 5000, bases="*"), "shotgun"),
        (lambda: [replace(read, name=f"{read.name}.{n}") for read in SHOTGUN for n in range(5)], "shotgun"),
    ],
)
def test_the_kind_is_told_by_stacks_of_reads(tmp_path, reads, kind):
    assert survey(tmp_path, reads()).kinds == [kind]


def test_each_library_has_its_own_kind_unless_one_is_given(tmp_path):
    reads = primed(200, tags={"RG": "panel"}) + [replace(read, tags={"RG": "genome"}) for read in SHOTGUN]
    groups = [{"ID": "panel"}, {"ID": "genome"}]
    assert survey(tmp_path, reads, groups).kinds[:2] == ["amplicon", "shotgun"]
    assert survey(tmp_path, reads, groups, library_kind="shotgun").kinds[:2] == ["shotgun", "shotgun"]


@pytest.mark.rule("LibraryKind")
@pytest.mark.parametrize(
    ("tag", "tagged", "use", "expected"),
    [("RX", 1300, True, True), ("MI", 2000, True, True), ("RX", 700, True, False), ("RX", 2000, False, False)],
)
def test_umis_are_used_if_most_reads_have_them(tmp_path, tag, tagged, use, expected):
    reads = [replace(read, tags={tag: "ACGTACGT"}) for read in SHOTGUN[:tagged]] + SHOTGUN[tagged:]
    assert libraries(tmp_path, reads, use_umis=use)[0][0].umis == expected


@pytest.mark.rule("LibraryKind")
@pytest.mark.parametrize(
    ("count", "cigar", "length", "expected"),
    [(60, "60M40S", 160, True), (60, "60M40H", 160, True), (30, "60M40S", 160, False), (60, "60M40S", 350, False)],
)
def test_clipped_overlaps_are_noticed(tmp_path, count, cigar, length, expected):
    reads = list(SHOTGUN)
    for start in range(1000, 1000 + 100 * count, 100):
        left = Read("a", start, cigar, bases=GENOME.fetch("a", start, start + (100 if "S" in cigar else 60)))
        reads += pair(left, Read("a", start + length - 100, flag=REVERSE), f"cut{start}")
    assert libraries(tmp_path, reads)[0][0].clipped_overlaps == expected


def exon_joins(count, letter, introns=INTRONS, shift=0):
    reads = []
    for number in range(count):
        start, length = introns[number % len(introns)]
        start += shift
        if letter == "S":
            bases = GENOME.fetch("a", start - 60, start) + GENOME.fetch("a", start + length, start + length + 40)
            tags = {"SA": f"a,{start + length + 1},+,60S40M,60,0;"}
            reads.append(Read("a", start - 60, "60M40S", bases=bases, tags=tags))
        else:
            reads.append(Read("a", start - 60, f"60M{length}{letter}40M"))
    return reads


@pytest.mark.rule("SplicedLibrary")
@pytest.mark.parametrize(("count", "letter"), [(25, "N"), (120, "S"), (120, "D")])
def test_rna_is_refused_unless_a_kind_is_given(tmp_path, count, letter):
    reads = SHOTGUN + exon_joins(count, letter)
    with pytest.raises(InputError, match=r"RNA reads.*--library-kind"):
        survey(tmp_path, reads)
    assert survey(tmp_path, reads, library_kind="shotgun").kinds == ["shotgun"]


@pytest.mark.rule("SplicedLibrary")
@pytest.mark.parametrize(
    "arguments", [(15, "N"), (90, "S"), (300, "S", INTRONS[:3]), (300, "D", INTRONS, 500)], ids=str
)
def test_deletions_and_retrocopies_are_not_rna(tmp_path, arguments):
    assert survey(tmp_path, SHOTGUN + exon_joins(*arguments)).kinds == ["shotgun"]


def changed(share, before="C", after="T"):
    table = str.maketrans(before, after)
    return [
        replace(read, bases=GENOME.fetch("a", read.position, read.end).translate(table)) for read in SHOTGUN[:share]
    ] + SHOTGUN[share:]


def unaligned(count, before="C", after="T"):
    return SHOTGUN + [unmapped(random_bases(100, seed).replace(before, after)) for seed in range(count)]


@pytest.mark.rule("ConvertedLibrary")
@pytest.mark.parametrize("reads", [lambda: changed(600), lambda: changed(2000, "G", "A"), lambda: unaligned(1200)])
def test_converted_reads_are_refused(tmp_path, reads):
    with pytest.raises(InputError, match="bisulphite"):
        survey(tmp_path, reads())


@pytest.mark.rule("ConvertedLibrary")
@pytest.mark.parametrize(
    "reads",
    [lambda: changed(250), lambda: changed(600, "CT", "TC"), lambda: unaligned(600), lambda: unaligned(1200, "C", "C")],
)
def test_damaged_distant_or_foreign_reads_are_not_converted(tmp_path, reads):
    assert survey(tmp_path, reads()).kinds == ["shotgun"]


@pytest.mark.rule("MaskedReference")
@pytest.mark.parametrize(
    ("masks", "read_from", "warns"),
    [
        ([(start, 200) for start in range(1000, 19_000, 1000)], (0, 20_000), True),
        ([(5000, 8000)], (0, 20_000), True),
        ([(5000, 100)], (0, 20_000), False),
        ([(0, 8000), (12_000, 8000)], (7400, 12_600), False),  # a slice, whose reads overhang its reference
    ],
)
def test_reads_on_masked_bases_give_a_warning(tmp_path, masks, read_from, warns):
    masked = spliced_genome()
    for start, length in masks:
        overwrite(masked, "a", start, "N" * length)
    write_fasta(tmp_path / "reference.fa", masked)
    reads = [read for read in concordant_pairs(GENOME, 30) if read_from[0] <= read.position < read_from[1]]
    (library,), warnings = libraries(tmp_path, reads)
    assert (library.masked_share > 0.1, any("masked with N" in each for each in warnings)) == (warns, warns)
