"""The reasons for which a call does not PASS. Each is one small rule."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from destruct.align.parasail import SPELLING_ROOM, local_score
from destruct.align.sequence import best_stretch, fetch
from destruct.model.arrays import Bytes
from destruct.model.junction import Junction
from destruct.resolve.candidates import Candidate
from destruct.settings.core import ScoreSettings

_FLANK = 150  # compared between a junction's two loci
_REPEAT_BASES, _REPEAT_PERIOD = 16, 6
_LONG_HOMOLOGY = 12  # more than end-joining leaves


class Context(NamedTuple):
    """What the reference is like around a junction."""

    likeness: float  # score a base between the two loci, on the side where it is greater
    short_repeat: bool  # an end touches a repeat of a few bases


class Facts(NamedTuple):
    junction: Junction
    context: Context
    quality: float
    placement_margin: int | None  # over the best other place, if there is one
    allele_fraction: float  # the greatest of any sample
    depth_multiple: float  # of the usual depth: in the normals, or without them where stray reads crowd too
    in_panel: bool

    @property
    def in_repeat(self) -> bool:
        """Whether reads would show a germline event here only poorly."""
        junction, context = self.junction, self.context
        long_homology = junction.homology >= _LONG_HOMOLOGY
        return context.short_repeat or long_homology or context.likeness >= 1 / 3 or junction.second is None


class Filter(NamedTuple):
    meaning: str
    fails: Callable[[Facts, ScoreSettings], bool]


def _is_paralogous(facts: Facts, settings: ScoreSettings) -> bool:
    """Within a tandem repeat the loci are always alike, but there the reads' spacing is the evidence."""
    local = facts.junction.kind in ("deletion", "duplication", "insertion") and (facts.junction.size or 0) < 5000
    return facts.context.likeness >= settings.paralogous_score and not (local and facts.junction.precise)


FILTERS = {
    "LowQual": Filter(
        "The library's noise could give this much evidence somewhere",
        lambda facts, settings: facts.quality < settings.min_quality,
    ),
    "Ambiguous": Filter(
        "The reads fit a junction elsewhere as well as this one",
        lambda facts, settings: (
            facts.placement_margin is not None and facts.placement_margin < settings.min_placement_margin
        ),
    ),
    "Paralogous": Filter("The two loci are near copies, so the reads may be misplaced", _is_paralogous),
    "PileUp": Filter(
        "An end lies in a pile-up of reads, as where the reference collapses a repeat",
        lambda facts, settings: facts.depth_multiple > settings.pile_up_depth,
    ),
    "Slippage": Filter(
        "Few reads, at a short tandem repeat in which the polymerase may have slipped",
        lambda facts, settings: facts.context.short_repeat and facts.allele_fraction < settings.slippage_fraction,
    ),
    "OtherContig": Filter(
        "An end lies on an alternate, decoy or unplaced contig",
        lambda facts, settings: any(re.search(settings.other_contigs, end.contig) for end in facts.junction.ends),
    ),
    "Panel": Filter("The junction is in the panel of normals", lambda facts, _: facts.in_panel),
}


def failed_filters(facts: Facts, settings: ScoreSettings) -> tuple[str, ...]:
    return tuple(name for name, rule in FILTERS.items() if rule.fails(facts, settings))


def context_of(genome: Bytes, candidate: Candidate) -> Context:
    loci = np.empty((2, 2 * _FLANK), np.uint8)
    fetch(genome, candidate.near - _FLANK + 1, loci[0])
    fetch(genome, -candidate.far - _FLANK, loci[1])
    likeness = 0.0
    if candidate.far and abs(candidate.near + candidate.far + 1) >= _FLANK // 3:
        letters = np.empty(SPELLING_ROOM, np.uint8)
        known = np.where(loci > 3, [[4], [5]], loci).astype(np.uint8)
        halves = slice(_FLANK), slice(_FLANK, None)
        likeness = max(_likeness(known[0, half], known[1, half], candidate, letters) for half in halves) / _FLANK
    kept = [loci[0, _FLANK - _REPEAT_BASES : _FLANK], *([loci[1, _FLANK:][:_REPEAT_BASES]] if candidate.far else [])]
    around = [row[_FLANK - _REPEAT_BASES // 2 :][:_REPEAT_BASES] for row in loci[: 2 if candidate.far else 1]]
    return Context(likeness, not candidate.slack and any(_is_periodic(bases.tobytes()) for bases in kept + around))


def _likeness(ours: Bytes, theirs: Bytes, candidate: Candidate, letters: Bytes) -> int:
    """Loci so close that the windows overlap would match themselves, so they are compared only in register."""
    if abs(candidate.near + candidate.far + 1) < _FLANK:
        return best_stretch(ours, theirs, 0)[0]
    return local_score(ours, theirs, letters)[0]


def _is_periodic(bases: bytes) -> bool:
    return any(bases[period:] == bases[:-period] for period in range(1, _REPEAT_PERIOD + 1))
