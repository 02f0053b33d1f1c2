"""Drawn fragments on a drawn reference, through realignment alone."""

from dataclasses import replace

import numpy as np
import pytest

from destruct.align.rules import UNLINKED
from destruct.align.seeds import find_seeds
from destruct.align.stage import Limits, align_fragments, seeds_of
from destruct.model.bases import encode, reverse_complement
from destruct.model.evidence import READ, Fragments
from destruct.model.library import LENGTH_ROWS, LIBRARY, LOSS_COLUMNS, LibraryTables
from destruct.settings.align import AlignSettings
from tests.builders import make_genome, random_bases

SETTINGS, LONGEST = AlignSettings(), 500
PLAIN = random_bases(6000, 1)
LEFT, RIGHT, FAR = PLAIN[1000:1100], reverse_complement(PLAIN[1250:1350]), reverse_complement(PLAIN[5000:5100])


def model():
    lengths = np.full((1, 2 * LONGEST), -SETTINGS.discordance_cost)
    lengths[0, 1 : LONGEST + 1] = 0
    density = np.tile(-0.5 * np.arange(LOSS_COLUMNS), (1, LENGTH_ROWS, 1))
    return LibraryTables(np.array([(350, 30, LONGEST)], LIBRARY), lengths, density, density)


def aligned(one, two, copies=(), settings=SETTINGS, primary=None, score=0):
    """`copies` become contigs of their own. `primary` is where the aligner put the first read: (start, begin, end)."""
    genome = make_genome({"plain": PLAIN, **{f"copy{number}": bases for number, bases in enumerate(copies)}})
    reads = np.zeros(2, READ)
    reads["length"], reads["bases_at"], reads["score"] = (len(one), len(two)), (0, len(one)), (score, 0)
    if primary:
        start, begin, end, quality = primary
        reads["primary"][0] = genome.contigs.to_global("plain", start), end - begin, begin, end, quality
    fragments = Fragments(reads, encode(one + two))
    hits = find_seeds(genome, seeds_of(fragments, settings), settings.seed_length, settings.max_seed_hits)
    return align_fragments(fragments, hits, 0, genome, model(), Limits(12, 50, settings))


def unlinked(result):
    """The rule by which the fragment gave no link, which is counted once."""
    names = [rule.name for rule in UNLINKED for _ in range(result.applied[rule.name])]
    assert len(names) == (not len(result.links))
    return names[0] if names else None


def changed(bases, *places):
    return "".join(
        {"A": "C", "C": "G", "G": "T", "T": "A"}[base] if at in places else base for at, base in enumerate(bases)
    )


def anchors(result, read=0):
    return int(np.count_nonzero(result.anchor_read == read))


@pytest.mark.rule("ShortFragment")
def test_a_fragment_needs_one_read_long_enough_to_place():
    assert unlinked(aligned(LEFT[:19], FAR[:19])) == "ShortFragment"
    assert unlinked(aligned(LEFT[:20], FAR[:19])) != "ShortFragment"


@pytest.mark.rule("NoPlacement", "Seeding")
def test_a_read_is_placed_by_either_of_its_seeds():
    assert unlinked(aligned(LEFT, changed(FAR, 10))) is None
    assert unlinked(aligned(LEFT, changed(FAR, 10, 44))) is None
    assert unlinked(aligned(LEFT, changed(FAR, 10, 43))) == "NoPlacement"


@pytest.mark.rule("Seeding")
@pytest.mark.parametrize(("quality", "places"), [(59, 2), (60, 1)])
def test_a_read_that_the_aligner_placed_surely_is_not_seeded(quality, places):
    assert anchors(aligned(LEFT, FAR, [LEFT], primary=(1000, 0, 100, quality))) == places


@pytest.mark.rule("ConcordantPlacement")
@pytest.mark.parametrize(("length", "rule"), [(LONGEST, "ConcordantPlacement"), (LONGEST + 100, None)])
def test_a_pair_that_can_be_concordant_gives_no_link(length, rule):
    assert unlinked(aligned(LEFT, reverse_complement(PLAIN[900 + length : 1000 + length]))) == rule


@pytest.mark.rule("MateSearch")
@pytest.mark.parametrize(("errors", "places"), [((3, 9), 1), ((3, 9, 13), 0)])
def test_a_read_without_a_seed_is_found_near_its_mate_with_two_errors_in_a_short_seed(errors, places):
    offsets = (0, 16, 50, 84)
    mate = changed(PLAIN[1250:1350], *(offset + error for offset in offsets for error in errors))
    lenient = replace(SETTINGS, min_prefix_score=10)
    result = aligned(LEFT, reverse_complement(mate), settings=lenient)
    assert (result.explanations["mate"][0] > 0) == bool(places)


@pytest.mark.rule("SmallIndel")
@pytest.mark.parametrize(("size", "rule"), [(49, "SmallIndel"), (50, None)])
def test_a_split_across_a_small_deletion_gives_no_link(size, rule):
    assert unlinked(aligned(PLAIN[1000:1050] + PLAIN[1050 + size : 1100 + size], RIGHT)) == rule


@pytest.mark.rule("NoBetterThanReference")
@pytest.mark.parametrize(("score", "rule"), [(106, None), (107, "NoBetterThanReference")])
def test_a_link_must_beat_the_aligner_s_score_less_the_cost_of_a_chimera(score, rule):
    read = changed(PLAIN[1000:1110], 50, 60, 70)  # scores 95, or less than 12 below `score`
    assert unlinked(aligned(read, FAR, score=score)) == rule


@pytest.mark.rule("Extension")
@pytest.mark.parametrize(("errors", "reach"), [(6, 1099), (7, 1049)])
def test_an_extension_ends_where_it_falls_too_far(errors, reach):
    (link,) = aligned(changed(LEFT, *range(50, 50 + errors)), FAR).links
    assert link["near"] == 64 + reach


@pytest.mark.rule("WeakPlacement")
@pytest.mark.parametrize(("shared", "dropped"), [(60, 0), (59, 1)])
def test_a_placement_far_worse_than_the_best_is_not_extended(shared, dropped):
    assert aligned(LEFT, FAR, [changed(LEFT, *range(shared, 100))]).applied["WeakPlacement"] == dropped


@pytest.mark.rule("ManyPlacements")
@pytest.mark.parametrize(("places", "capped"), [(8, 0), (9, 1)])
def test_only_so_many_placements_are_extended(places, capped):
    result = aligned(LEFT, FAR, [LEFT] * (places - 1))
    assert (result.applied["ManyPlacements"], len(result.links)) == (capped, 8)


@pytest.mark.rule("ManyAnchors")
@pytest.mark.parametrize(("places", "capped"), [(4, 0), (5, 1)])
def test_a_read_has_only_so_many_anchors(places, capped):
    result = aligned(LEFT, FAR, [LEFT] * (places - 1))
    assert (result.applied["ManyAnchors"], anchors(result)) == (capped, 4)


@pytest.mark.rule("ManyLinks")
@pytest.mark.parametrize(("places", "capped"), [(4, 0), (5, 1)])
def test_a_fragment_has_only_so_many_links(places, capped):
    result = aligned(LEFT, FAR, [LEFT] * (places - 1) + [FAR])
    assert (result.applied["ManyLinks"], len(result.links)) == (capped, 8)


@pytest.mark.rule("WeakLink")
@pytest.mark.parametrize(("errors", "links"), [((50, 60), 2), ((50, 60, 70, 80), 1)])
def test_a_link_much_worse_than_its_fragment_s_best_is_dropped(errors, links):
    result = aligned(LEFT, FAR, [changed(LEFT, *errors)])
    assert (len(result.links), result.applied["WeakLink"]) == (links, 2 - links)


@pytest.mark.rule("TailKmer")
@pytest.mark.parametrize(("error", "agree"), [(67, False), (68, True)])
def test_tails_agree_by_their_first_bases(error, agree):
    read = LEFT[:60] + random_bases(40, 2)
    one, other = (aligned(each, RIGHT, primary=(1000, 0, 60, 60)).tails for each in (read, changed(read, error)))
    assert (one["kmer"] == other["kmer"]).tolist() == [agree]
