"""The rules by which a read's placements are found, and by which a fragment gives links.

A fragment that gives no link is not lost: it is still assembled, and realigned to the candidates of others.
"""

from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.align import AlignSettings
from destruct.settings.resolve import ResolveSettings

RULES = RuleTable("align")

SEEDING = RULES.add(
    "Seeding",
    "model",
    "reads",
    "A read's first bases are sought in the whole reference, unless the aligner placed them surely",
    seeds=Number(2, "seeds", "end to end, so that one read error cannot hide a placement"),
    seed_length=from_setting(AlignSettings, "seed_length", "bases", "seldom found by chance in a human genome"),
    trusted_mapping_quality=from_setting(
        AlignSettings, "trusted_mapping_quality", "Phred", "the most that bwa and minimap2 give"
    ),
)
EXTENSION = RULES.add(
    "Extension",
    "model",
    "reads",
    "A placement is extended from the read's first base, through small gaps, until the read stops matching",
    min_prefix_score=from_setting(AlignSettings, "min_prefix_score", "score", "less is common by chance"),
    drop=Number(25, "score", "a fall of five mismatches ends it, as a read seldom recovers from that"),
    probe=Number(12, "bases", "must match on a nearby diagonal, with at most one error, before a gap is tried"),
    close=Number(10, "score", "a gap is not tried if it would leave the placement two mismatches behind another"),
)
MATE_SEARCH = RULES.add(
    "MateSearch",
    "model",
    "reads",
    "Each read is also sought within a fragment's length of its mate, by seeds that may have two errors",
    seed_length=Number(16, "bases", "with two errors, found by chance in about one window in 5,000"),
    placements=Number(3, "of the mate's best", "a poorer one seldom makes the better pair"),
    diagonals=Number(16, "in one window", "in a tandem repeat a seed matches everywhere"),
)
REPETITIVE_SEED = RULES.add(
    "RepetitiveSeed",
    "cap",
    "seeds",
    "A seed with many hits keeps a sample, chosen by a hash of each hit's flanks and its position within its contig",
    max_seed_hits=from_setting(AlignSettings, "max_seed_hits", "hits", "each costs a comparison with the read"),
    kept=Number(6, "hits", "enough to show that the read has other placements"),
)
WEAK_PLACEMENT = RULES.add(
    "WeakPlacement",
    "drop",
    "placements",
    "Without gaps, the read fits it far worse than its best placement",
    margin=Number(40, "score", "eight mismatches; a gap or a junction near the first base can explain less"),
    aligner_bonus=Number(20, "score", "for a placement that the aligner gave, as it saw the whole read and its mate"),
)
MANY_PLACEMENTS = RULES.add(
    "ManyPlacements",
    "cap",
    "reads",
    "Only a read's best placements are extended",
    seeded=Number(8, "placements", "from seeds and the aligner; with more, none is likely"),
    most=Number(14, "placements", "leaves room for those found from the mate"),
)
MANY_ANCHORS = RULES.add(
    "ManyAnchors",
    "cap",
    "reads",
    "A read is assembled, and realigned to candidates, only at its best few placements and at the aligner's",
    most=Number(4, "placements", "each costs a realignment to every candidate near it"),
)
TAIL_WORD = RULES.add(
    "TailKmer",
    "model",
    "reads",
    "Clipped reads agree if they leave the reference at one base, and go on with the same bases",
    length=Number(8, "bases", "two unrelated clips agree by chance once in 65,000"),
)
MANY_LINKS = RULES.add(
    "ManyLinks",
    "cap",
    "fragments",
    "Pairs of placements are tried best first, until the fragment has enough links",
    most=Number(8, "links", "a fragment with more ways across a junction favours none"),
)
WEAK_LINK = RULES.add(
    "WeakLink",
    "drop",
    "links",
    "Another link of the same fragment fits its reads better",
    margin=Number(15, "score", "three mismatches, which read errors seldom give"),
)

# Why a fragment gives no link. One with several pairs of placements is counted under the last of these that applies.
SHORT_FRAGMENT = RULES.add(
    "ShortFragment",
    "drop",
    "fragments",
    "It gives no link, as neither read has enough bases left to place",
    least=Number(20, "bases", "a shorter read fits a human genome by chance"),
)
NO_PLACEMENT = RULES.add(
    "NoPlacement",
    "drop",
    "fragments",
    "It gives no link, as one of its ends has no likely placement",
    min_posterior=from_setting(AlignSettings, "min_posterior", "probability", "a less likely placement is not linked"),
)
CONCORDANT_PLACEMENT = RULES.add(
    "ConcordantPlacement",
    "drop",
    "fragments",
    "It gives no link, as its reads can be placed concordantly and neither splits across a junction",
    max_concordance=from_setting(AlignSettings, "max_concordance", "probability", "likelier than not"),
    min_split_gain=from_setting(AlignSettings, "min_split_gain", "score", "more than two read errors can give"),
)
SMALL_INDEL = RULES.add(
    "SmallIndel",
    "drop",
    "fragments",
    "It gives no link, as its read splits across an event too small to report",
    min_size=from_setting(ResolveSettings, "min_size", "bases", "smaller ones are for callers of small variants"),
)
NO_BETTER = RULES.add(
    "NoBetterThanReference",
    "drop",
    "fragments",
    "It gives no link, as none fits its reads better than the reference does, allowing for a chimera",
    discordance_cost=from_setting(AlignSettings, "discordance_cost", "score", "about the odds of a chimera at a place"),
)
# `EXPLANATION["unlinked"]` is 0, or 1 more than a place in this.
UNLINKED = (SHORT_FRAGMENT, NO_PLACEMENT, CONCORDANT_PLACEMENT, SMALL_INDEL, NO_BETTER)
