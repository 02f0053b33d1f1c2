"""The rules by which a junction is put forward as a candidate, and by which candidates become junctions."""

import numpy as np

from destruct.model.arrays import Bools, Ints
from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.resolve import ResolveSettings

NOMINATE, RESOLVE = RuleTable("nominate"), RuleTable("resolve")

STRONG = Number(4, "fragments", "From here on a junction can stand out from noise, so it is never dropped unseen")
_COVER_MARGIN = from_setting(
    ResolveSettings, "cover_margin", "score", "Two mismatches, which errors or variants can give"
)
_SETTLED = Number(3, "split reads", "Three reads seldom share an error at one base")


@NOMINATE.rule(
    "MinorSplit",
    "drop",
    "candidates",
    "Other split reads of its cluster agree better on another junction",
    most=from_setting(ResolveSettings, "max_nominations", "candidates", "Each costs a realignment of the cluster"),
    settled=_SETTLED,
    strong=STRONG,
)
def MINOR_SPLIT(rank: Ints, votes: Ints, best_votes: Ints, most: int) -> Bools:
    lone_dissenter = (votes == 1) & (best_votes >= MINOR_SPLIT.settled)
    return lone_dissenter | ((rank >= most) & (votes < MINOR_SPLIT.strong))


@NOMINATE.rule(
    "SettledBySplits",
    "merge",
    "candidates",
    "It is an estimate from pairs, and split reads of the same cluster give the junction to the base",
    settled=_SETTLED,
)
def SETTLED_BY_SPLITS(best_votes: Ints) -> Bools:
    return best_votes >= SETTLED_BY_SPLITS.settled


LONE_FRAGMENT = NOMINATE.add(
    "LoneFragment",
    "drop",
    "candidates",
    "One fragment alone shows it; no other read is clipped at its break, and it is no cluster's reciprocal",
    clip_slip=Number(6, "bases", "An error near a break makes the aligner clip a little early"),
)
SAME_CANDIDATE = NOMINATE.add(
    "SameCandidate", "merge", "candidates", "Another cluster, contig or method gave the very same junction"
)
TOO_SMALL = NOMINATE.add(
    "TooSmall",
    "drop",
    "candidates",
    "It loses, repeats and inserts fewer bases than `--min-size`",
    least=from_setting(ResolveSettings, "min_size", "bases", "Shorter events are left to callers of indels"),
)


@NOMINATE.rule(
    "Overshadowed",
    "drop",
    "candidates",
    "It is weak, and both its ends lie beside those of an amplified junction, some of whose reads share an error",
    reach=Number(64, "bases", "An error further from a break does not move it"),
    ratio=Number(30, "times the fragments", "Up to 3% of reads can share an error that the sequence provokes"),
    strong=STRONG,
)
def OVERSHADOWED(votes: Ints, strongest_beside: Ints) -> Bools:
    return (votes < OVERSHADOWED.strong) & (votes * OVERSHADOWED.ratio < strongest_beside)


@NOMINATE.rule(
    "Crowded",
    "cap",
    "candidates",
    "It is weak, and many better candidates end beside it, as in a pile-up; every read there is realigned to each",
    reach=Number(256, "bases each way", "Ends this close compete for the same reads"),
    better_end=Number(24, "candidates", "May rank above it at its less crowded end; this bounds the work"),
    worse_end=Number(96, "candidates", "May rank above it at either end; a repeat gathers ends from many places"),
    strong=STRONG,
    share=Number(0.01, "of the fragments that nominate there", "With less, a candidate is weak however many it has"),
)
def CROWDED(votes: Ints, rank: Ints, votes_there: Ints) -> Bools:
    """`rank` and `votes_there` are [end, candidate]."""
    weak = (votes < CROWDED.strong) | (votes < CROWDED.share * votes_there.min(axis=0))
    return weak & ((rank.min(axis=0) >= CROWDED.better_end) | (rank.max(axis=0) >= CROWDED.worse_end))


@NOMINATE.rule(
    "IntoInsertion",
    "filter",
    "candidates",
    "It leads far away from the site of a better supported insertion, as a mobile element's reads do to its old copies",
    site=Number(50, "bases", "The longest usual target-site duplication"),
    distant=Number(10_000, "bases", "Nearer than this, a junction is likelier to be an event of its own"),
    ratio=Number(2, "times the fragments", "An insertion has the reads of two breaks"),
    strong=STRONG,
)
def INTO_INSERTION(votes: Ints, distance: Ints, insertion_votes: Ints) -> Bools:
    return (distance > INTO_INSERTION.distant) & (insertion_votes >= np.maximum(INTO_INSERTION.ratio * votes, 1))


PAIR_ESTIMATE = NOMINATE.add(
    "PairEstimate",
    "model",
    "candidates",
    "Without split reads, the break is put beyond the last aligned bases by what the pairs lack of their usual length",
    errors=Number(3, "standard errors", "The interval then holds the break in nearly every call"),
    least_slack=Number(10, "bases", "An alignment can run a few bases past a break by chance"),
)
NEW_SEQUENCE = NOMINATE.add(
    "NewSequence",
    "model",
    "candidates",
    "A junction is an insertion if it brings more bases than it loses or repeats",
    site=Number(50, "bases", "The most that are lost or repeated at an insertion's site"),
)
RECIPROCAL = NOMINATE.add(
    "Reciprocal",
    "model",
    "candidates",
    "Two junctions are reciprocal if each joins the sides that the other leaves loose",
    tolerance=Number(50, "bases", "Lost or repeated at each break"),
    least_turning=Number(100, "bases", "Closer than this, a hairpin forms on both strands of one palindrome"),
    least_straight=Number(10_000, "bases", "Closer than this, a repeat gives a false deletion and duplication alike"),
    neighbours=Number(8, "candidates each way", "How many are tried; more lie that close only in a pile-up"),
)

NO_SUPPORT = RESOLVE.add(
    "NoSupport",
    "drop",
    "candidates",
    "Realigned to it, no fragment prefers it to the reference and to better candidates",
    gain=from_setting(ResolveSettings, "min_gain", "score", "More than one mismatch can give"),
)


@RESOLVE.rule(
    "OneStrand",
    "filter",
    "candidates",
    "Its new sequence is read on one strand only and fills no read, like a primer or errors that a sequence provokes",
    strong=STRONG,
)
def ONE_STRAND(forward: Ints, reverse: Ints, within: Ints) -> Bools:
    return (np.minimum(forward, reverse) == 0) & (within == 0)


@RESOLVE.rule(
    "Unbridged",
    "filter",
    "candidates",
    "Its inserted bases are barely tied to one flank, as when a chimera or hairpin breaks beside a true junction",
    reach=Number(10, "bases", "That a read must cover of a flank; fewer can match by chance"),
    least=Number(2, "fragments", "On each side, since one can be a chimera"),
    ratio=Number(3, "times the fragments", "One molecule has both joins, so each flank is tied by about as many"),
    deviations=Number(2.5, "standard deviations", "By which the two counts must differ as well"),
    strong=STRONG,
)
def UNBRIDGED(first: Ints, second: Ints) -> Bools:
    fewer, more = np.minimum(first, second), np.maximum(first, second)
    lopsided = (more > UNBRIDGED.ratio * fewer) & (more - fewer > UNBRIDGED.deviations * np.sqrt(more + fewer))
    return lopsided | (fewer < np.minimum(more, UNBRIDGED.least))


EXPLAINED_ELSEWHERE = RESOLVE.add(
    "ExplainedElsewhere",
    "drop",
    "candidates",
    "Set cover gave its fragments to a junction that explains more of them, or explains them better",
    margin=_COVER_MARGIN,
    precise_bonus=Number(
        2, "score a fragment", "An estimate fitted to the pairs would else edge out the exact junction"
    ),
)


@RESOLVE.rule(
    "OtherJunction",
    "drop",
    "fragments",
    "A normal's fragment fits this junction, but another far better, as those of one inherited Alu fit every new one",
    margin=_COVER_MARGIN,
    share=Number(0.5, "of its gain there", "With more, the two may be spellings of one allele"),
)
def OTHER_JUNCTION(gain: Ints, best: Ints, margin: int) -> Bools:
    return (gain < best - margin) & (gain < OTHER_JUNCTION.share * best)


TOO_FEW_FRAGMENTS = RESOLVE.add(
    "TooFewFragments",
    "drop",
    "candidates",
    "Too few fragments are left to it, and it is not the reciprocal of a surely placed junction with enough",
    least=from_setting(ResolveSettings, "min_fragments", "fragments", "One can be a ligation chimera"),
)


@RESOLVE.rule(
    "SameAllele",
    "merge",
    "candidates",
    "It spells the allele of a stronger junction but for read errors, or is an estimate from pairs that fit that one",
    reach=Number(50, "bases", "Between the ends of junctions that are compared, beyond homology and uncertainty"),
    flank=Number(40, "bases", "Compared on each side of the break: about what a split read shows of its shorter side"),
    loss=Number(15, "score", "Three mismatches, or a gap of nine bases"),
    loss_per_base=Number(0.25, "score an inserted base", "One error in twenty, as at the thin end of a contig"),
    strong=STRONG,
)
def SAME_ALLELE(loss: int, inserted: int) -> bool:
    return bool(loss <= SAME_ALLELE.loss + SAME_ALLELE.loss_per_base * inserted)


@RESOLVE.rule(
    "Shadowed",
    "filter",
    "junctions",
    "A much stronger junction has the same two ends, or the one end that this one is sure of, and has strayed reads",
    fold=Number(
        200, "bases", "A read of the stronger one that folds back ends this near its far end, on either strand"
    ),
    ratio=Number(4, "times the fragments", "Errors and repeats leave fewer than a fifth of a junction's reads over"),
)
def SHADOWED(fragments: int, stronger: int) -> bool:
    return bool(SHADOWED.ratio * fragments <= stronger)


PLACEMENT_ODDS = RESOLVE.add(
    "PlacementOdds",
    "model",
    "junctions",
    "Places that fit the same fragments are weighed by their scores, by the depth there, and by how local they are",
    nats_per_score=Number(0.7, "nats", "Half a base's worth: a difference between copies may be the patient's own"),
    independent=Number(2, "fragments", "Count in full; more of them only show the same variants of the patient again"),
    misfit=Number(10, "score", "By which a fragment was at least worse at a place that it does not support"),
    untried=Number(0.1, "of the fragments", "And one more, may lie wholly in the repeat and not have been tried there"),
    same_end=Number(20, "bases", "By which homology moves an end between two partners"),
    least_shared=Number(0.7, "of the fragments but one", "That must have been aligned to a place for it to compete"),
    depth_reach=Number(1500, "bases", "Wide enough that the junction's own reads are a small part of the depth"),
    nearest=Number(100, "bases", "From this distance between the ends, a junction's prior falls as one over it"),
    local=Number(1000, "bases", "And from this one on as one over its square, since most events are short"),
    unrelated=Number(1_000_000, "times less", "Than at one base: its floor, which all far places share"),
    alternate_nats=Number(10.0, "nats", "Against an alternate contig, which is no further copy"),
    same_place=Number(1000, "bases", "Ends closer than this are spellings of one break, not alternatives"),
    least_listed=Number(0.005, "probability", "Of a place in ALTERNATIVES; less would round to nothing"),
    most_listed=Number(16, "places", "In ALTERNATIVES; more say only that the end is in a repeat"),
)
TARGET_SITE = RESOLVE.add(
    "TargetSite",
    "model",
    "junctions",
    "A short duplication with a good deal of new sequence is written as an insertion",
    ratio=Number(4, "repeated bases for each new one", "With more, the new bases are the scar of a duplication"),
    longest=Number(50, "bases", "The longest usual target-site duplication"),
)

DEMOTIONS = (INTO_INSERTION, ONE_STRAND, UNBRIDGED, SHADOWED)  # what `Candidate.demoted` can name
