"""From all candidates and their support to the junctions that are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Bytes, Ints, Rows, group_starts, join_rows, run_starts, take_rows
from destruct.model.sorting import sort_order
from destruct.resolve.candidates import Candidates, both_ends
from destruct.resolve.cover import greedy_cover, near_best
from destruct.resolve.merge import merge_alleles, shift_merged
from destruct.resolve.placement import ALTERNATIVE, Coverage, most_likely
from destruct.resolve.reciprocal import reciprocal_partners
from destruct.resolve.repeats.found import NO_REPEATS, Repeats
from destruct.resolve.rules import (
    EXPLAINED_ELSEWHERE,
    NO_SUPPORT,
    ONE_STRAND,
    OTHER_JUNCTION,
    SAME_ALLELE,
    SHADOWED,
    TOO_FEW_FRAGMENTS,
)
from destruct.resolve.screen import REMOVED, removals
from destruct.resolve.witnesses import doubts
from destruct.rules import first_code
from destruct.runtime.stored import Stored
from destruct.scan.stage import Totals
from destruct.settings.core import CallSettings


class Resolved(NamedTuple):
    junctions: Candidates
    support: Rows  # of SUPPORT, by junction, which `candidate` now numbers
    alternatives: Rows  # of ALTERNATIVE, by junction
    explained: Bools  # for each fragment of the run
    removed: Rows = np.zeros(0, REMOVED)  # every other candidate
    repeats: Repeats = NO_REPEATS  # the loci that were assembled, and which junctions are their alleles
    strays: int = 0  # how often OTHER_JUNCTION applied

    @property
    def support_starts(self) -> Ints:
        return group_starts(self.support["candidate"], len(self.junctions.rows))


class Samples(NamedTuple):
    library_sample: Ints
    is_normal: Bools


class Background(NamedTuple):
    """What is known apart from the candidates."""

    genome: Bytes
    coverage: Coverage
    samples: Samples
    fragments: int  # abnormal ones, in the whole run
    contig_starts: Ints = np.zeros(1, np.int64)


class StoredBackground(NamedTuple):
    reference: Reference
    totals: Sequence[Stored[Totals]]
    longest: int
    samples: Samples
    fragments: int

    def load(self) -> Background:
        depths = [each.load().depth for each in self.totals]
        coverage = Coverage(depths, self.longest, self.reference.contigs)
        genome = self.reference.genome
        return Background(genome.bases, coverage, self.samples, self.fragments, genome.contigs.starts)


def choose(candidates: Candidates, support: Rows, background: Background, settings: CallSettings) -> Resolved:
    """A candidate that has lost to a rule takes no fragment from a sound one, but is kept if it has enough others."""
    rows, samples, find_duplicates = candidates.rows, background.samples, settings.scan.find_duplicates
    support = distinct_support(support, samples, find_duplicates)
    candidate = support["candidate"].astype(np.int64)
    rows["demoted"] = np.where(rows["demoted"], rows["demoted"], first_code(doubts(rows, support), len(rows)))
    sound = (rows["demoted"] == 0)[candidate]
    support["owned"], alternatives = _assign(rows, support, sound, background, settings.resolve.cover_margin)
    size = np.bincount(candidate[support["owned"]], minlength=len(rows))
    rule = np.where(size, 0, EXPLAINED_ELSEWHERE.code)
    placed = 1 - np.bincount(alternatives["junction"], alternatives["probability"], len(rows))
    rule[_unsupported(rows, size, placed > settings.score.min_placement, settings.resolve.min_fragments)] = (
        TOO_FEW_FRAGMENTS.code
    )

    spare = ~_fragment_mask(support, support["owned"] & (rule[candidate] == 0), background)[support["fragment"]]
    owned, more = _assign(rows, support, ~sound & spare, background, settings.resolve.cover_margin)
    support["owned"] |= owned
    size += np.bincount(candidate[owned], minlength=len(rows))
    rule = np.where(rows["demoted"], rows["demoted"] * (size < ONE_STRAND.strong), rule)
    rule[np.bincount(candidate, minlength=len(rows)) == 0] = NO_SUPPORT.code

    keeper, shadowed = merge_alleles(background.genome, candidates, size * (rule == 0), background.coverage.reach)
    rule[(rule == 0) & (keeper != np.arange(len(rows)))] = SAME_ALLELE.code
    rows["demoted"][shadowed & (rows["demoted"] == 0)] = SHADOWED.code

    # Set cover must not hide a normal's fragments: they count for every junction that they fit about as well.
    counted = samples.is_normal[samples.library_sample[support["library"]]] & (keeper[candidate] == candidate)
    strays = counted & _belong_elsewhere(support, rule[candidate] == 0, background, settings.resolve.cover_margin)
    counted &= ~strays
    counted |= support["owned"] & (sound | (keeper[candidate] == candidate))
    kept, number = np.flatnonzero(rule == 0), np.full(len(rows) + 1, -1)
    number[kept] = np.arange(len(kept))
    support["candidate"] = number[keeper[candidate]]
    shift_merged(support, rows, candidate, keeper)
    support = distinct_support(take_rows(support, counted & (support["candidate"] >= 0)), samples, find_duplicates)
    alternatives = join_rows([alternatives, more], ALTERNATIVE)
    alternatives["junction"] = number[alternatives["junction"]]
    alternatives = alternatives[alternatives["junction"] >= 0]
    alternatives = alternatives[np.argsort(alternatives["junction"], kind="stable")]
    explained = _fragment_mask(support, np.ones(len(support), np.bool_), background)
    return Resolved(
        candidates.take(kept), support, alternatives, explained, removals(rows, rule), strays=int(strays.sum())
    )


def _belong_elsewhere(support: Rows, is_kept: Bools, background: Background, margin: int) -> Bools:
    """Of the rows whose junction `is_kept`, those whose fragment another such junction owns and explains far better."""
    owned, owner_gain = support["owned"] & is_kept, np.zeros(background.fragments, np.int16)
    owner_gain[support["fragment"][owned]] = support["gain"][owned]
    return is_kept & OTHER_JUNCTION(support["gain"], owner_gain[support["fragment"]], margin)


def _assign(rows: Rows, support: Rows, usable: Bools, background: Background, margin: int) -> tuple[Bools, Rows]:
    """Give each fragment to one candidate, by the `usable` rows of the support. Returns its rows, and alternatives."""
    candidate, fragment = (support[name][usable].astype(np.int64) for name in ("candidate", "fragment"))
    exact = (rows["slack"] == 0) & (rows["far"] != 0)
    gain = support["gain"][usable] + EXPLAINED_ELSEWHERE.precise_bonus * exact[candidate]

    # Set cover; ties go to the better fit, and then to the smaller event.
    open_to = near_best(fragment, gain, background.fragments, margin)
    total = np.bincount(candidate[open_to], gain[open_to], len(rows))
    preference = np.empty(len(rows), np.int64)
    size, place = _size_and_place(rows, background.contig_starts)
    preference[np.lexsort((place, rows["inserted"], size, -total))] = np.arange(len(rows))
    owner = greedy_cover(candidate[open_to], fragment[open_to], preference, background.fragments).fragment_owner

    group_best, alternatives = most_likely(rows, candidate, fragment, owner, gain, preference, background.coverage)
    owned = np.zeros(len(support), np.bool_)
    owned[usable] = np.append(group_best, -1)[owner[fragment]] == candidate
    return owned, alternatives


def _size_and_place(rows: Rows, contig_starts: Ints) -> tuple[Ints, Ints]:
    """The distance between each one's ends, and the sum of their positions. Neither depends on the order of contigs."""
    ends = np.abs(both_ends(rows))
    contig = contig_starts.searchsorted(ends, "right") - 1
    size = np.where((contig[0] == contig[1]) & (rows["far"] != 0), abs(ends[0] - ends[1]), np.iinfo(np.int64).max)
    return size, (ends - contig_starts[contig]).sum(axis=0)


def _fragment_mask(support: Rows, which: Bools, background: Background) -> Bools:
    mask = np.zeros(background.fragments, np.bool_)
    mask[support["fragment"][which]] = True
    return mask


def distinct_support(support: Rows, samples: Samples, find_duplicates: bool) -> Rows:
    """Sorted by candidate, with each fragment once. Duplicates that the aligner placed apart meet again here."""
    order = sort_order(support["candidate"], support["fragment"], support["name"], ~support["owned"], -support["gain"])
    order = order[run_starts(*(support[name][order] for name in ("candidate", "fragment", "name")))[:-1]]
    if not find_duplicates or not len(order):
        return take_rows(support, order)
    sample = samples.library_sample[support["library"][order]]
    keys = support["candidate"][order], sample, support["molecule"][order], *support["outer"][order].T
    again = sort_order(*keys, ~support["owned"][order], support["name"][order])
    starts, order = run_starts(*(key[again] for key in keys))[:-1], order[again]
    copies = np.add.reduceat(support["copies"][order].astype(np.int64), starts)
    support = take_rows(support, order[starts])
    support["copies"] = np.minimum(copies, np.iinfo(np.int16).max)
    return support


def _unsupported(rows: Rows, size: Ints, is_sure: Bools, least: int) -> Ints:
    """Those with too few fragments. One is enough for the reciprocal of a junction whose place is sure."""
    few = np.flatnonzero((size > 0) & (size < least))
    return few[reciprocal_partners(take_rows(rows, few), take_rows(rows, (size >= least) & is_sure)) < 0]
