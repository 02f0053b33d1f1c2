"""The rules of the repeats stage, each on both sides of its thresholds."""

import json

import numpy as np
import pytest

from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import Candidate, tabulate
from destruct.resolve.repeats import rules
from destruct.resolve.repeats.loci import choose_loci
from destruct.resolve.screen import thin_repeats, thin_satellites
from destruct.score.filters import failed_in_repeat
from destruct.settings.score import ScoreSettings
from tests.alleles import variant_pairs
from tests.builders import concordant_pairs, make_genome, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call, invoke

PLAIN = make_genome({"one": 20_000}, seed=1)
START, MARGIN = 40 * BIN_SIZE, rules.TANDEM_ARRAY.margin


def chosen(length, clipped, depth_inside=30):
    """An array in whose window noise would clip 4 reads."""
    bins = np.full(200, 30 * BIN_SIZE, np.int32)
    bins[START // BIN_SIZE : -(-(START + length) // BIN_SIZE)] = depth_inside * BIN_SIZE
    windows = np.array([[START - MARGIN, START + length + MARGIN]])
    return choose_loci(PLAIN.bases, windows, np.full(clipped, START), 4 / (length + 2 * MARGIN), [Depth(bins)])


@pytest.mark.rule("QuietRepeat")
@pytest.mark.parametrize(
    ("length", "clipped", "depth", "quiet"),
    [(136, 8, 30, 1), (136, 9, 30, 0), (256, 0, 23, 1), (256, 0, 22, 0), (149, 0, 10, 1), (150, 0, 10, 0)],
)
def test_a_repeat_is_assembled_if_its_reads_or_its_depth_stand_out(length, clipped, depth, quiet):
    loci = chosen(length, clipped, depth)
    assert (loci.removed["QuietRepeat"], len(loci.windows)) == (quiet, 1 - quiet)


@pytest.mark.rule("QuietRepeat")
def test_a_short_array_needs_several_reads_however_clean_the_library():
    reads, lengths = np.array([3, 4, 1]), np.array([149, 149, 150])
    assert rules.QUIET_REPEAT(reads, np.zeros(3), lengths, np.ones(3)).tolist() == [True, False, False]


@pytest.mark.rule("UnknownBases")
@pytest.mark.parametrize(("past_the_end", "dropped"), [(0, 0), (1, 1)])
def test_a_window_must_hold_only_known_bases(past_the_end, dropped):
    end = PLAIN.contigs.to_global("one", 20_000) + past_the_end
    loci = choose_loci(PLAIN.bases, np.array([[end - 200, end]]), np.full(9, end - 100), 0, [])
    assert (loci.removed["UnknownBases"], len(loci.windows)) == (dropped, 1 - dropped)


@pytest.mark.rule("LongRepeat")
@pytest.mark.parametrize(("length", "satellites"), [(5_000, 0), (5_001, 1)])
def test_a_long_array_is_a_satellite(length, satellites):
    loci = chosen(length, 50)
    assert (loci.removed["LongRepeat"], len(loci.satellites)) == (satellites, satellites)
    assert len(loci.windows) == 1 - satellites


@pytest.mark.rule("UnfitDepth", "UnevenFlanks", "PoorHaplotypes", "NoRepeatChange")
@pytest.mark.parametrize(
    ("rule", "dropped", "kept"),
    [
        (rules.UNFIT_DEPTH, (9.9, 100), (10, 100)),
        (rules.UNFIT_DEPTH, (30, 8_001), (30, 8_000)),
        (rules.UNEVEN_FLANKS, (32, 68), (33, 67)),
        (rules.UNEVEN_FLANKS, (1_601, 1_000), (1_600, 1_000)),
        (rules.POOR_HAPLOTYPES, (46, 100), (45, 100)),
        (rules.NO_REPEAT_CHANGE, (131, 100), (130, 100)),
        (rules.NO_REPEAT_CHANGE, (31, -100), (30, -100)),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_each_reason_to_give_up_a_locus(rule, dropped, kept):
    assert rule(*dropped) and not rule(*kept)


@pytest.mark.rule("UnsureLength")
@pytest.mark.parametrize(("odds", "failed"), [(1.4, ("UnsureLength",)), (1.5, ())])
def test_an_allele_passes_only_if_its_length_is_sure(odds, failed):
    junction = Junction(BreakEnd("chr1", 100, "+"), BreakEnd("chr1", 200, "-"))
    assert failed_in_repeat(junction, {"quality": 99, "length_odds": odds}, False, ScoreSettings()) == failed


@pytest.mark.rule("InSatellite")
@pytest.mark.parametrize(("votes", "spared"), [(3, 0), (4, 1)])
def test_only_a_strong_candidate_is_tried_within_a_satellite(votes, spared):
    leaving = Candidate(10_300, -30_000, votes=2)
    candidates = tabulate([Candidate(10_100, -15_000, votes=2), Candidate(10_200, -19_999, votes=votes), leaving])
    found = thin_satellites(candidates, np.array([[10_000, 20_000]]))
    assert found.counts == {"InSatellite": 2 - spared}
    assert found.candidates.rows["demoted"].tolist() == [rules.IN_SATELLITE.code] * spared + [0]


@pytest.mark.rule("ToldByRepeat")
@pytest.mark.parametrize(
    ("weakest", "breaks", "tried"),
    [
        (Candidate(1300, -1400, votes=5), [1290, 1310], False),
        (Candidate(1300, -1400, votes=5), [1400, 1400], False),
        (Candidate(1300, -1400, votes=5), [1289, 1310], True),  # as for a somatic change
        (Candidate(1300, -1400, homology=1, votes=5), [1289, 1310], False),
        (Candidate(1300, -2000, votes=5), [1300, 1300], True),  # it leaves the repeat
        (Candidate(1300, -5100, votes=5), [1300, 1300], True),  # for another
        (Candidate(5100, -5200, votes=5), [5100, 5100], True),  # the strongest of its own locus
    ],
)
def test_only_the_strongest_joins_within_a_called_repeat_are_tried(weakest, breaks, tried):
    stronger = [Candidate(1100, -1200, votes=9), Candidate(1105, -1250, votes=7)]
    windows = np.array([[1000, 2000], [5000, 6000]])
    found = thin_repeats(tabulate([weakest, *stronger]), windows, np.array([1100, 1100, *breaks]))
    assert found.candidates.rows["votes"].tolist() == [5] * tried + [9, 7]
    assert found.counts == {"ToldByRepeat": 1 - tried}


@pytest.mark.rule("InHaplotype")
@pytest.mark.parametrize("in_repeat", [True, False])
def test_fragments_that_fit_a_haplotype_of_a_repeat_go_no_further(tmp_path, in_repeat):
    """Either way 36 bases are lost, which is too few to write."""
    middle = random_bases(36, 1) * 2 if in_repeat else random_bases(72, 1)
    genome = make_genome({"one": random_bases(5_000, 2) + middle + random_bases(5_000, 3)})
    allele = [("one", 4_000, 5_036, False), ("one", 5_072, 6_100, False)]
    reads = concordant_pairs(genome, 15) + variant_pairs(genome, {"lost": allele}, 1, step=13)
    inputs = write_alignments(tmp_path / "a.bam", genome, reads), write_fasta(tmp_path / "ref.fa", genome)
    assert not call(tmp_path / "out", *inputs, "--no-report").calls
    assert bool(json.loads((tmp_path / "out/summary.json").read_text())["rules"]["repeats"]["InHaplotype"]) == in_repeat
    assert ("InHaplotype" in invoke("explain", tmp_path / "out", "one:5036").output) == in_repeat
