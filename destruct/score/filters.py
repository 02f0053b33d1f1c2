"""The reasons for which a call does not PASS. Each is one small rule."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from destruct.model.arrays import Row
from destruct.model.calls import Call
from destruct.model.junction import Junction
from destruct.resolve.rules import DEMOTIONS
from destruct.rules import Number, RuleTable, from_setting
from destruct.score.context import LONG_HOMOLOGY
from destruct.settings.score import ScoreSettings

RULES = RuleTable("score")

_LONGEST_ARRAY = Number(5000, "bases", "A longer event is between two copies of a repeat, not within one array")
_REPEAT_FRACTION = from_setting(ScoreSettings, "repeat_fraction", "allele fraction", "Misread repeats give less")


class Facts(NamedTuple):
    junction: Junction
    context: Row  # of CONTEXT
    quality: float
    placement: float  # the probability that the junction lies here, and not at one of its alternatives
    allele_fraction: float  # the greatest of any sample
    shorter_flank: int  # bases that its fragments cover on the side where they cover fewer
    spanning: int  # pairs that support it without a split read
    depth_multiple: float  # of the usual depth: in the normals, or without them where stray reads crowd too
    demoted: int  # the code of an earlier stage's rule that it lost to, or 0
    in_panel: bool


@RULES.rule(
    "LowQual",
    "filter",
    "calls",
    "The library's noise could give this much evidence somewhere",
    least=from_setting(ScoreSettings, "min_quality", "QUAL", "Each class of noise should then give 0.1 calls at most"),
)
def LOW_QUALITY(facts: Facts, settings: ScoreSettings) -> bool:
    return facts.quality < settings.min_quality


@RULES.rule(
    "Ambiguous",
    "filter",
    "calls",
    "The reads are as likely to come from a junction elsewhere",
    placement=from_setting(ScoreSettings, "min_placement", "probability", "Users take a PASS partner at its word"),
    flank=from_setting(
        ScoreSettings, "min_flank", "bases", "Fewer can be part of a repeat with too many copies to try"
    ),
    distant=_LONGEST_ARRAY,
)
def AMBIGUOUS(facts: Facts, settings: ScoreSettings) -> bool:
    distant = facts.junction.second is not None and (facts.junction.size or AMBIGUOUS.distant) >= AMBIGUOUS.distant
    return facts.placement <= settings.min_placement or (distant and 0 < facts.shorter_flank < settings.min_flank)


@RULES.rule(
    "Paralogous",
    "filter",
    "calls",
    "The two loci are near copies, so the reads may be misplaced",
    likeness=from_setting(ScoreSettings, "paralogous_score", "score a base", "About 92% identity"),
    local=_LONGEST_ARRAY,
    homology=Number(LONG_HOMOLOGY, "bases", "With fewer the break is clean, which misplaced reads do not make"),
    fraction=_REPEAT_FRACTION,
)
def PARALOGOUS(facts: Facts, settings: ScoreSettings) -> bool:
    """Within a tandem array the loci are always alike. Nor do misplaced reads make a clean break in many molecules."""
    junction = facts.junction
    local = junction.kind in ("deletion", "duplication", "insertion") and (junction.size or 0) < PARALOGOUS.local
    clean = junction.homology < PARALOGOUS.homology and facts.allele_fraction >= settings.repeat_fraction
    return facts.context["likeness"] >= settings.paralogous_score and not (junction.precise and (local or clean))


@RULES.rule(
    "PileUp",
    "filter",
    "calls",
    "An end lies in a pile-up, as where the reference collapses a repeat; or the variant is lost among its reads",
    depth=from_setting(ScoreSettings, "pile_up_depth", "times the usual depth", "Inherited gains seldom reach this"),
    fraction=from_setting(ScoreSettings, "min_fraction", "allele fraction", "Errors of PCR reach this at any depth"),
)
def PILE_UP(facts: Facts, settings: ScoreSettings) -> bool:
    return facts.depth_multiple > settings.pile_up_depth or 0 < facts.allele_fraction < settings.min_fraction


@RULES.rule(
    "Slippage",
    "filter",
    "calls",
    "Few of the reads, in a tandem repeat where the polymerase or the aligner may have slipped",
    pairs=Number(2, "pairs", "Slippage splits reads but does not move their mates, so this many exempt a call"),
    fraction=_REPEAT_FRACTION,
)
def SLIPPAGE(facts: Facts, settings: ScoreSettings) -> bool:
    faint = facts.allele_fraction < settings.repeat_fraction
    return facts.context["tandem"] == 1 and facts.spanning < SLIPPAGE.pairs and faint


@RULES.rule(
    "OtherContig",
    "filter",
    "calls",
    "An end lies on an alternate, decoy or unplaced contig",
    names=from_setting(ScoreSettings, "other_contigs", "regular expression", "As UCSC, Ensembl and the GRC name them"),
)
def OTHER_CONTIG(facts: Facts, settings: ScoreSettings) -> bool:
    return any(re.search(settings.other_contigs, end.contig) for end in facts.junction.ends)


@RULES.rule(
    "Panel",
    "filter",
    "calls",
    "The junction is in the panel of normals",
    slop=Number(10, "bases", "By which errors and nearby variants move a junction between samples"),
)
def PANEL(facts: Facts, settings: ScoreSettings) -> bool:
    return facts.in_panel


FILTER_MEANINGS = {rule.name: rule.meaning for rule in (*RULES, *DEMOTIONS)}


def failed_filters(facts: Facts, settings: ScoreSettings) -> tuple[str, ...]:
    earlier = (rule.name for rule in DEMOTIONS if rule.code == facts.demoted)
    return *(rule.name for rule in RULES if rule(facts, settings)), *earlier


def count_filters(calls: Iterable[Call]) -> dict[str, int]:
    """A call may fail several."""
    return dict.fromkeys(FILTER_MEANINGS, 0) | Counter(name for call in calls for name in call.filters)
