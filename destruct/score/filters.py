"""The reasons for which a call does not PASS. Each is one small rule."""

import re
from collections.abc import Callable
from typing import NamedTuple

from destruct.model.arrays import Row
from destruct.model.junction import Junction
from destruct.score.context import LONG_HOMOLOGY
from destruct.settings.score import ScoreSettings

_LEAST_PAIRS = 2
_LONGEST_ARRAY = 5000  # a longer event is between two copies of a repeat, not within one array


class Facts(NamedTuple):
    junction: Junction
    context: Row  # of CONTEXT
    quality: float
    placement: float  # the probability that the junction lies here, and not at one of its alternatives
    allele_fraction: float  # the greatest of any sample
    shorter_flank: int  # bases that its fragments cover on the side where they cover fewer
    spanning: int  # pairs that support it without a split read
    depth_multiple: float  # of the usual depth: in the normals, or without them where stray reads crowd too
    in_panel: bool


class Filter(NamedTuple):
    meaning: str
    fails: Callable[[Facts, ScoreSettings], bool]


def _is_ambiguous(facts: Facts, settings: ScoreSettings) -> bool:
    """A few bases can fit a distant place by being part of a repeat with too many copies to have been tried."""
    distant = facts.junction.second is not None and (facts.junction.size or _LONGEST_ARRAY) >= _LONGEST_ARRAY
    return facts.placement <= settings.min_placement or (distant and 0 < facts.shorter_flank < settings.min_flank)


def _is_paralogous(facts: Facts, settings: ScoreSettings) -> bool:
    """Within a tandem array the loci are always alike. Nor do misplaced reads make a clean break in many molecules."""
    junction = facts.junction
    local = junction.kind in ("deletion", "duplication", "insertion") and (junction.size or 0) < _LONGEST_ARRAY
    clean = junction.homology < LONG_HOMOLOGY and facts.allele_fraction >= settings.repeat_fraction
    return facts.context["likeness"] >= settings.paralogous_score and not (junction.precise and (local or clean))


def _is_pile_up(facts: Facts, settings: ScoreSettings) -> bool:
    return facts.depth_multiple > settings.pile_up_depth or 0 < facts.allele_fraction < settings.min_fraction


def _is_slippage(facts: Facts, settings: ScoreSettings) -> bool:
    """Slippage splits reads, but does not move their mates."""
    return (
        facts.context["tandem"] == 1
        and facts.spanning < _LEAST_PAIRS
        and facts.allele_fraction < settings.repeat_fraction
    )


FILTERS = {
    "LowQual": Filter(
        "The library's noise could give this much evidence somewhere",
        lambda facts, settings: facts.quality < settings.min_quality,
    ),
    "Ambiguous": Filter(
        "The reads are as likely to come from a junction elsewhere",
        _is_ambiguous,
    ),
    "Paralogous": Filter("The two loci are near copies, so the reads may be misplaced", _is_paralogous),
    "PileUp": Filter(
        "An end lies in a pile-up, as where the reference collapses a repeat; or the variant is lost among its reads",
        _is_pile_up,
    ),
    "Slippage": Filter(
        "Few of the reads, in a tandem repeat where the polymerase or the aligner may have slipped",
        _is_slippage,
    ),
    "OtherContig": Filter(
        "An end lies on an alternate, decoy or unplaced contig",
        lambda facts, settings: any(re.search(settings.other_contigs, end.contig) for end in facts.junction.ends),
    ),
    "Panel": Filter("The junction is in the panel of normals", lambda facts, _: facts.in_panel),
}


def failed_filters(facts: Facts, settings: ScoreSettings) -> tuple[str, ...]:
    return tuple(name for name, rule in FILTERS.items() if rule.fails(facts, settings))
