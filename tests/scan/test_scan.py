from dataclasses import replace

import numpy as np
import pytest

from destruct.model.bases import decode, reverse_complement
from destruct.model.evidence import CLIPPED, DISCORDANT, GAPPED, HALF_MAPPED, RAGGED
from destruct.model.records import DUPLICATE, FAILED, REVERSE, SECONDARY
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import scan_inputs
from destruct.settings.scan import ScanSettings
from tests.builders import Read, concordant_pairs, make_genome, open_reads, pair, random_bases, unmapped

GENOME = make_genome({"a": 20_000, "b": 5000})
BACKGROUND = concordant_pairs(GENOME, 10)
LEFT, RIGHT = Read("a", 5000), Read("a", 5250, flag=REVERSE)
KEPT = GENOME.fetch("a", 5000, 5070)


def scan(folder, reads, background=BACKGROUND, settings=None, **arguments):
    """The scan, and for each fragment its reads' rows and bases."""
    alignments = open_reads(folder, GENOME, background + reads, **arguments)
    with start_run(RunOptions(folder / "out", threads=1, keep_work=True, quiet=True)) as run:
        scanned = scan_inputs(run, [alignments], alignments.axis, settings or ScanSettings())
    found = []
    for rows, bases in (part.load() for part in scanned.inputs[0].parts):
        texts = [decode(bases[row["bases_at"] :][: row["length"]]) for row in rows]
        found += [(rows[i : i + 2], texts[i : i + 2]) for i in range(0, len(rows), 2)]
    return scanned, [each for each in found if each[0]["reasons"].any() and not is_long_tail(each[0])]


def is_long_tail(rows):
    return (rows["reasons"] == DISCORDANT).all() and 0 < -rows["primary"]["head"].sum() < 500


@pytest.mark.parametrize(
    ("first", "second", "reasons"),
    [
        (LEFT, replace(RIGHT, position=9000), [DISCORDANT] * 2),
        (LEFT, replace(RIGHT, flag=0), [DISCORDANT] * 2),
        (LEFT, replace(RIGHT, position=4800), [DISCORDANT] * 2),
        (LEFT, Read("b", 100, flag=REVERSE), [DISCORDANT] * 2),
        (LEFT, unmapped(random_bases(100)), [HALF_MAPPED] * 2),
        (replace(LEFT, cigar="70M30S"), RIGHT, [CLIPPED, 0]),
        (LEFT, replace(RIGHT, cigar="70M30S"), [0, CLIPPED]),
        (replace(LEFT, cigar="50M40D50M"), RIGHT, [GAPPED, 0]),
        (replace(LEFT, cigar="80=20X"), RIGHT, [RAGGED, 0]),
    ],
)
def test_an_abnormal_fragment_is_gathered_with_its_mate(tmp_path, first, second, reasons):
    _, ((rows, texts),) = scan(tmp_path, pair(first, second, "odd"))
    assert rows["reasons"].tolist() == reasons
    assert list(map(len, texts)) == [100, 100]


def test_bases_are_kept_as_they_were_sequenced(tmp_path):
    _, ((rows, texts),) = scan(tmp_path, pair(LEFT, replace(RIGHT, position=9000), "odd"))
    assert texts == [GENOME.fetch("a", 5000, 5100), reverse_complement(GENOME.fetch("a", 9000, 9100))]
    origin = GENOME.contigs.to_global("a", 0)
    assert rows["primary"]["head"].tolist() == [origin + 5000, -(origin + 9099)]


@pytest.mark.parametrize(
    "read",
    [
        replace(LEFT, cigar="70M30S", bases=KEPT + "AGATCGGAAGAGCACACGTCTGAACTCCAG"),
        replace(LEFT, cigar="70M30S", bases=KEPT + "GGGGGGGGGGGTGGGGGGGGGGAGGGGGGG"),
        replace(LEFT, cigar="70M30S", qualities=[35] * 70 + [5] * 30),
        replace(LEFT, cigar="95M5S"),
        replace(LEFT, cigar="50M3D50M"),
        replace(LEFT, cigar="70M30S", flag=SECONDARY),
        replace(LEFT, cigar="70M30S", flag=FAILED),
    ],
)
def test_what_cannot_matter_is_dropped(tmp_path, read):
    assert scan(tmp_path, pair(read, RIGHT, "dull"))[1] == []


def test_an_unknown_adapter_is_known_by_the_pair(tmp_path):
    adapter = random_bases(30, 5)
    first = Read("a", 5000, "70M30S", bases=KEPT + adapter)
    second = Read("a", 5000, "30S70M", bases=reverse_complement(adapter) + KEPT, flag=REVERSE)
    assert scan(tmp_path, pair(first, second, "short"))[1] == []


def test_a_read_that_is_poor_all_along_keeps_its_clip(tmp_path):
    assert len(scan(tmp_path, pair(replace(LEFT, cigar="70M30S", qualities=15), RIGHT, "poor"))[1]) == 1


@pytest.mark.parametrize(("find", "copies"), [(True, [3]), (False, [1, 1])])
def test_duplicates_count_once_marked_or_not(tmp_path, find, copies):
    far = replace(RIGHT, position=9000)
    reads = pair(LEFT, far, "one") + pair(replace(LEFT, position=5004, cigar="4S96M"), far, "two")
    reads += pair(replace(LEFT, flag=DUPLICATE), replace(far, flag=REVERSE | DUPLICATE), "marked")
    _, found = scan(tmp_path, reads, settings=ScanSettings(find_duplicates=find))
    assert [rows["copies"][0] for rows, _ in found] == copies


def test_pairs_that_share_a_name_keep_their_own_mates(tmp_path):
    reads = pair(LEFT, replace(RIGHT, position=9000), "same") + pair(Read("a", 6000), Read("b", 900), "same")
    _, found = scan(tmp_path, reads)
    assert [abs(rows["primary"]["head"][1] - rows["mate"][0]) < 100 for rows, _ in found] == [True, True]


def test_each_library_has_its_own_model_and_depth_is_exact(tmp_path):
    reads = concordant_pairs(GENOME, 10, 1, tags={"RG": "short"})
    reads += concordant_pairs(GENOME, 10, 2, fragment=(900, 80), tags={"RG": "long"})
    scanned, found = scan(tmp_path, reads, [], read_groups=[{"ID": "short"}, {"ID": "long"}])
    shapes = [(library.mean, library.deviation) for library in scanned.libraries[:2]]
    assert shapes == [pytest.approx((350, 30), rel=0.08), pytest.approx((900, 80), rel=0.08)]
    assert len(found) <= 5
    covered = np.zeros(len(scanned.inputs[0].depth.bin_bases) * 128, int)
    for read in reads:
        covered[GENOME.contigs.to_global(read.contig, read.position) :][:100] += 1
    assert np.array_equal(scanned.inputs[0].depth.bin_bases, covered.reshape(-1, 128).sum(axis=1))


@pytest.mark.rule("ScoreModel")
def test_the_score_model_follows_the_error_rate(tmp_path):
    random = np.random.default_rng(0)

    def with_errors(read, rate):
        return replace(read, cigar="".join(np.where(random.random(100) < rate, "1X", "1=")))

    costs = []
    for name, rate in (("clean", 0.001), ("noisy", 0.02)):
        (tmp_path / name).mkdir()
        reads = [with_errors(read, rate) for read in concordant_pairs(GENOME, 40)]
        costs.append(scan(tmp_path / name, reads, [])[0].libraries[0].score_log_density[12])
    assert costs[0][2] < costs[1][2] - 1
    assert all((np.diff(row) < 0).all() for row in costs)
