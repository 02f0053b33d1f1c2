"""The reasons for which a call does not PASS. Each is one small rule."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from destruct.model.arrays import Row
from destruct.model.calls import Call
from destruct.model.junction import Junction
from destruct.resolve.repeats.rules import IN_SATELLITE, UNSURE_LENGTH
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
    foreign: float  # the probability that its fragments come from neither end
    relative: float  # that one of its ends is only a relative of their origin
    fewer_strand: int  # reads that cross its first break, on the strand that has fewer
    in_varied_repeat: int  # its ends that lie in a tandem repeat of which an allele is called

    @property
    def is_distant(self) -> bool:
        return self.junction.second is not None and (self.junction.size or AMBIGUOUS.distant) >= AMBIGUOUS.distant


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
    "The reads may well come from a junction elsewhere",
    placement=from_setting(ScoreSettings, "min_placement", "probability", "Users take a PASS partner at its word"),
    flank=from_setting(
        ScoreSettings, "min_flank", "bases", "Fewer can be part of a repeat with too many copies to try"
    ),
    distant=_LONGEST_ARRAY,
)
def AMBIGUOUS(facts: Facts, settings: ScoreSettings) -> bool:
    barely = facts.is_distant and 0 < facts.shorter_flank < settings.min_flank
    return facts.placement <= settings.min_placement or barely


@RULES.rule(
    "Foreign",
    "filter",
    "calls",
    "The reads are from sequence that the reference lacks, and were placed on a relative of it",
    probability=Number(0.5, "probability", "That no end is their origin, or that one of two distant ends is not"),
    distant=_LONGEST_ARRAY,
)
def FOREIGN(facts: Facts, settings: ScoreSettings) -> bool:
    return bool(max(facts.foreign, facts.relative * facts.is_distant) > FOREIGN.probability)


@RULES.rule(
    "PartOfRepeat",
    "filter",
    "calls",
    "It is one join within an allele of a tandem repeat, which is called as a whole; a plainly somatic change is not",
)
def PART_OF_REPEAT(facts: Facts, settings: ScoreSettings) -> bool:
    """A junction to a far place counts too if that is in a repeat, and so may be a copy of this one."""
    leads_to_copy = facts.context["tandem"] == 1 or facts.context["likeness"] >= settings.paralogous_score
    return facts.in_varied_repeat == len(facts.junction.ends) or (facts.in_varied_repeat > 0 and leads_to_copy)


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
    least_usual=Number(10, "fold depth", "In a shallower sample, chance alone gives a large multiple"),
    crowded=Number(0.5, "stray links for each unit of depth", "A collapsed repeat has them; an amplicon has not"),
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
    "RepeatJump",
    "filter",
    "calls",
    "Few of the reads, between neighbouring copies of a repeat such as Alu, where a polymerase may have changed strand",
    longest=Number(1000, "bases", "Both copies must lie on one molecule of the library"),
    likeness=Number(0.25, "score a base", "Of the two flanks, in register: two Alus are about 85% alike"),
    homology=Number(8, "bases", "Shows as much where the copies end beside the break; end-joining seldom leaves it"),
    fraction=_REPEAT_FRACTION,
)
def REPEAT_JUMP(facts: Facts, settings: ScoreSettings) -> bool:
    junction, faint = facts.junction, facts.allele_fraction < settings.repeat_fraction
    local = junction.kind in ("deletion", "duplication") and (junction.size or 0) <= REPEAT_JUMP.longest
    alike = facts.context["in_register"] >= REPEAT_JUMP.likeness or junction.homology >= REPEAT_JUMP.homology
    return local and faint and alike and not facts.context["tandem"]


@RULES.rule(
    "PoorRun",
    "filter",
    "calls",
    "Its inserted bases are a run of G and C that only one strand shows, as when a sequencer loses a read's signal",
    least=Number(8, "bases", "A shorter scar is often all G and C by chance"),
    share=Number(0.75, "of the bases", "Two-colour sequencers read a dark cycle as G"),
    distant=_LONGEST_ARRAY,
)
def POOR_RUN(facts: Facts, settings: ScoreSettings) -> bool:
    bases = facts.junction.inserted
    is_run = len(bases) >= POOR_RUN.least and bases.count("G") + bases.count("C") >= POOR_RUN.share * len(bases)
    return is_run and not facts.fewer_strand and not facts.is_distant and facts.junction.kind != "duplication"


@RULES.rule(
    "OtherContig",
    "filter",
    "calls",
    "An end lies on an alternate, decoy or unplaced contig",
    names=from_setting(ScoreSettings, "other_contigs", "regular expression", "As UCSC, Ensembl and the GRC name them"),
)
def OTHER_CONTIG(facts: Facts, settings: ScoreSettings) -> bool:
    return _on_other_contig(facts.junction, settings)


def _on_other_contig(junction: Junction, settings: ScoreSettings) -> bool:
    return any(re.search(settings.other_contigs, end.contig) for end in junction.ends)


@RULES.rule(
    "Panel",
    "filter",
    "calls",
    "The junction is in the panel of normals",
    slop=Number(10, "bases", "By which errors and nearby variants move a junction between samples"),
)
def PANEL(facts: Facts, settings: ScoreSettings) -> bool:
    return facts.in_panel


_EARLIER = *DEMOTIONS, IN_SATELLITE
FILTER_MEANINGS = {rule.name: rule.meaning for rule in (*RULES, *_EARLIER, UNSURE_LENGTH)}


def failed_filters(facts: Facts, settings: ScoreSettings) -> tuple[str, ...]:
    earlier = (rule.name for rule in _EARLIER if rule.code == facts.demoted)
    return *(rule.name for rule in RULES if rule(facts, settings)), *earlier


def failed_in_repeat(junction: Junction, allele: Row, in_panel: bool, settings: ScoreSettings) -> tuple[str, ...]:
    """For an allele of a tandem repeat. The other filters are about what its assembly has weighed already."""
    verdicts = {
        LOW_QUALITY: allele["quality"] < settings.min_quality,
        OTHER_CONTIG: _on_other_contig(junction, settings),
        PANEL: in_panel,
        UNSURE_LENGTH: UNSURE_LENGTH(allele["length_odds"]),
    }
    return tuple(rule.name for rule, applies in verdicts.items() if applies)


def count_filters(calls: Iterable[Call]) -> dict[str, int]:
    """A call may fail several."""
    return dict.fromkeys(FILTER_MEANINGS, 0) | Counter(name for call in calls for name in call.filters)
