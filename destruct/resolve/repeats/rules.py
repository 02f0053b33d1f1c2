"""The rules by which a repeat locus is chosen and assembled, and by which its alleles become junctions."""

from destruct.model.arrays import Bools, Floats, Ints
from destruct.resolve.rules import STRONG
from destruct.rules import Number, RuleTable

RULES = RuleTable("repeats")

TANDEM_ARRAY = RULES.add(
    "TandemArray",
    "model",
    "loci",
    "A tandem repeat is a stretch of the reference whose k-mers recur close by",
    kmer=Number(12, "bases", "Within one period, it recurs by chance at 1 base in 50,000"),
    period=Number(300, "bases", "Reads and pairs tell a longer unit's copies apart, as they do any duplication's"),
    gap=Number(30, "bases", "A diverged unit interrupts an array for about this long"),
    least=Number(36, "bases", "An aligner bridges a shorter one, and leaves a plain break"),
    margin=Number(60, "bases each side", "Assembled too, since an array's edges are ragged"),
)
ALPHA_SATELLITE = RULES.add(
    "AlphaSatellite",
    "model",
    "loci",
    "The centromeres' units differ too much to be found as an array, so they are known by their period",
    unit=Number(171, "bases", "Of alpha satellite"),
    slack=Number(4, "bases", "By which units differ in length"),
    block=Number(2000, "bases", "A dozen units"),
    least=Number(40, "k-mers a block", "Recur after whole units; in other repeats, about half as many do so by chance"),
)
INSERTION_SITE = RULES.add(
    "InsertionSite",
    "model",
    "loci",
    "The site of an insertion whose length is in doubt is assembled like a repeat, since it may be a new one",
    least=Number(6, "clipped reads", "Fewer cannot be a haplotype at a depth that allows assembly"),
    disputed=Number(30, "bases", "Between the lengths that two contigs give it; errors change less"),
)


@RULES.rule(
    "QuietRepeat",
    "drop",
    "loci",
    "No more reads are clipped or gapped in it than anywhere else, and its depth is that of its flanks",
    deviations=Number(2.0, "standard deviations", "Above the library's own rate; few arrays of a genome then qualify"),
    hiding=Number(150, "bases", "In an array this long, an aligner can hide a change of length among mismatches"),
    short_reads=Number(4, "reads", "A shorter array hides nothing, so a haplotype's change clips at least so many"),
    change=Number(0.25, "of the flanks' depth", "What one haplotype gives by losing half of the array"),
)
def QUIET_REPEAT(reads: Ints, expected: Floats, length: Ints, depth_ratio: Floats) -> Bools:
    uneven = (length >= QUIET_REPEAT.hiding) & (abs(depth_ratio - 1) >= QUIET_REPEAT.change)
    few = (length < QUIET_REPEAT.hiding) & (reads < QUIET_REPEAT.short_reads)
    return (few | (reads <= expected + QUIET_REPEAT.deviations * expected**0.5)) & ~uneven


@RULES.rule(
    "LongRepeat",
    "drop",
    "loci",
    "It is a satellite, whose length short reads cannot tell",
    longest=Number(5000, "bases", "About a dozen fragments' length"),
    gap=Number(400, "bases", "Between arrays that are parts of one satellite"),
)
def LONG_REPEAT(length: Ints) -> Bools:
    return length > LONG_REPEAT.longest


@RULES.rule(
    "UnfitDepth",
    "drop",
    "loci",
    "No normal or lone sample has the reads to assemble it, or they pile up; its reads are realigned like any others",
    least=Number(10, "fold depth", "Beside the repeat; with less, a haplotype's reads no longer overlap"),
    most_reads=Number(8000, "reads", "Of one sample: the longest array at 200x. This bounds the work"),
)
def UNFIT_DEPTH(depth: float, reads: int) -> bool:
    return bool(depth < UNFIT_DEPTH.least or reads > UNFIT_DEPTH.most_reads)


@RULES.rule(
    "UnevenFlanks",
    "drop",
    "loci",
    "Far more fragments come from one side than from the other, so a larger event ends here",
    deviations=Number(3.5, "standard deviations", "Chance gives this at 1 locus in 2,000"),
    ratio=Number(1.6, "to 1", "Base composition gives less, and losing one of two copies gives more"),
)
def UNEVEN_FLANKS(left: int, right: int) -> bool:
    plain = abs(left - right) > UNEVEN_FLANKS.deviations * (left + right) ** 0.5
    return bool(plain and max(left, right) > UNEVEN_FLANKS.ratio * min(left, right))


@RULES.rule(
    "PoorHaplotypes",
    "drop",
    "loci",
    "The best two haplotypes leave many reads unexplained, as when an allele is too long or leads elsewhere",
    share=Number(0.45, "of the reads in the window", "A noisy library has a third, and one haplotype has half"),
)
def POOR_HAPLOTYPES(misfits: int, reads: int) -> bool:
    return bool(misfits > POOR_HAPLOTYPES.share * reads)


@RULES.rule(
    "NoRepeatChange",
    "drop",
    "loci",
    "A haplotype has more new sequence than it gains in length, as with an inversion; its junctions are sought singly",
    slack=Number(30, "bases", "May be replaced where sequence is inserted"),
)
def NO_REPEAT_CHANGE(foreign: int, change: int) -> bool:
    return bool(foreign > max(change, 0) + NO_REPEAT_CHANGE.slack)


UNKNOWN_BASES = RULES.add(
    "UnknownBases", "drop", "loci", "The reference has N in it or beside it, or its contig ends there"
)
LOCUS_DROPS = UNKNOWN_BASES, QUIET_REPEAT, LONG_REPEAT, UNFIT_DEPTH, UNEVEN_FLANKS, POOR_HAPLOTYPES, NO_REPEAT_CHANGE

READ_CORRECTION = RULES.add(
    "ReadCorrection",
    "model",
    "reads",
    "A base that makes a rare k-mer is changed to the one that makes a common k-mer, or else the read is cut there",
    kmer=Number(25, "bases", "Unique in a repeat's flanks, and short enough that most are read without error"),
    least=Number(2, "reads", "A k-mer seen once is an error"),
    depth_share=Number(0.04, "of the depth", "A haplotype gives a k-mer ten times this, and errors far less"),
    dwarfed=Number(50, "times the count", "In a k-mer of many copies, each error recurs in up to 2% of reads"),
)
HAPLOTYPE_FIT = RULES.add(
    "HaplotypeFit",
    "model",
    "loci",
    "Two haplotypes are judged by how well they explain the reads' bases, the fragments' lengths and their number",
    mismatch=Number(0.02, "probability", "That a corrected read still has a wrong base"),
    stray=Number(0.007, "probability", "That a read is from elsewhere, or its fragment a chimera"),
    depth_bias=Number(0.15, "of the depth", "By which base composition makes a repeat's depth differ from its flanks'"),
    flank=Number(400, "bases each side", "Where the depth is measured"),
    new_length=Number(3.0, "nats", "The prior against each length that is not the reference's"),
    second_haplotype=Number(1.0, "nats", "The prior against two haplotypes that differ"),
)
HAPLOTYPE_SEARCH = RULES.add(
    "HaplotypeSearch",
    "model",
    "loci",
    "Haplotypes are proposed by following the longest overlaps between reads, and by recombining the best so far",
    longest=Number(8000, "bases", "Well over the longest array"),
    most=Number(96, "haplotypes", "Tried at one locus for each sample; this bounds the work"),
    patience=Number(24, "proposals", "Without a gain, after which the search ends"),
    varied=Number(3, "times the patience", "Once a length has changed by more than a unit or so, as few loci's do"),
    least_gain=Number(0.5, "nats", "Less is not counted as a gain"),
    nats_per_base=Number(0.1, "nats", "For each base of overlap: how often a read starts on one haplotype at 30x"),
)
REPEAT_ALLELE = RULES.add(
    "RepeatAllele",
    "model",
    "junctions",
    "A haplotype is written as one deletion or insertion of its net length, with the lengths that fit nearly as well",
    interval=Number(2.0, "nats", "Below the best fit: a 95% interval"),
    least_error=Number(0.2, "of the length", "Of an inexact allele, which rests largely on the depth"),
    alike=Number(0.7, "of the length", "Lengths within this ratio are one allele, as in the field's benchmarks"),
    same=Number(0.1, "of the length", "A sample's two haplotypes within this are one allele, give or take a unit"),
    spanned=Number(
        4, "fragment lengths", "Of two longer, unlike expansions only the sum is known, so their mean is written"
    ),
    odds=Number(10, "to 1", "By which a fragment must prefer an allele to count for it"),
    scar=Number(12, "bases", "May be replaced at the break; with more, only the net change is spelt"),
    exact=Number(0.75, "score a base", "Of the haplotype against the junction's sequence: one base in 20 may differ"),
    absent=Number(0.5, "of the length", "QUAL is against haplotypes that change by less than this"),
    plain=Number(100, "bases", "Of a longer allele, it is against those that change by less than that share of this"),
    prior=Number(4.0, "nats", "Taken from QUAL, since a genome has many repeats in which to be wrong"),
)
IN_HAPLOTYPE = RULES.add(
    "InHaplotype",
    "drop",
    "fragments",
    "Both its reads fit a haplotype of an assembled repeat, so it is realigned to no candidate",
    slack=Number(10, "bases", "May be left out of a read; so few show no junction"),
)


@RULES.rule(
    "UnsureLength",
    "filter",
    "calls",
    "The repeat has changed, but haplotypes of quite another length fit its reads about as well",
    least=Number(1.5, "nats", "For this length against any that is not alike: odds of about 4 to 1"),
)
def UNSURE_LENGTH(length_odds: float) -> bool:
    return bool(length_odds < UNSURE_LENGTH.least)


@RULES.rule(
    "InSatellite",
    "filter",
    "candidates",
    "It lies wholly in satellites, where every read fits many places; only the strongest of a stretch is tried",
    stretch=Number(2000, "bases", "This bounds the work in a centromere, whose reads would each meet hundreds"),
    strong=STRONG,
)
def IN_SATELLITE(ends_inside: Bools) -> Bools:
    """By [end, candidate]."""
    return ends_inside[0] & ends_inside[1]


@RULES.rule(
    "ToldByRepeat",
    "cap",
    "candidates",
    "It lies in a tandem repeat whose allele is called from reads that break here too; only the strongest are tried",
    most=Number(2, "candidates of a locus", "One for each haplotype, to take the fragments that fit neither in full"),
    reads=Number(
        2, "reads", "Of a normal or lone sample must break at an end, so that a somatic change is still tried"
    ),
    slip=Number(10, "bases", "By which a variant or an error near a break moves the clip"),
)
def TOLD_BY_REPEAT(rank: Ints) -> Bools:
    """Among those of its locus that have the reads."""
    return rank >= TOLD_BY_REPEAT.most
