"""The numbers by which clipped reads are assembled, their contigs read as junctions, and reads laid on an allele."""

from destruct.rules import Number, RuleTable

RULES, REALIGNING = RuleTable("nominate"), RuleTable("resolve")

ASSEMBLY_POOL = RULES.add(
    "AssemblyPool",
    "model",
    "reads",
    "Assembly starts where two clips agree, from the reads clipped there and the mates that face it",
    near=Number(6, "bases", "An error close to a break moves the aligner's clip by up to this much"),
    most_tails=Number(48, "clipped reads of an input", "Evenly spread; more add nothing to a consensus"),
    most_mates=Number(64, "mates of an input", "Enough to tile a fragment's length; this bounds the work"),
)
CONTIG_GROWTH = RULES.add(
    "ContigGrowth",
    "model",
    "contigs",
    "A contig is the consensus of the clips at a break, grown outward by the reads that overlap it",
    anchor=Number(40, "bases", "Of the reference begin each contig, so that its first piece is sure"),
    longest=Number(1200, "bases", "Mates reach little more than a fragment's length past a break"),
    kmer=Number(15, "bases", "Places a mate on the contig; seldom there twice by chance"),
    probes=Number(3, "k-mers", "Of a mate are tried, so that two read errors do not hide it"),
    least_overlap=Number(7, "bases", "Past the break, for a clipped read, whose place the aligner has given"),
    confirming=Number(2, "reads", "Must agree on a base, since one can be a chimera"),
)
CONTIG_ORIGIN = RULES.add(
    "ContigOrigin",
    "model",
    "contigs",
    "What follows a contig's break is from a known place, from one copy of a repeat, or from nowhere in the reference",
    confirmed_past=Number(10, "bases", "Past a break must be confirmed; fewer can match by chance"),
    close=Number(0.85, "score a base", "97% identity: the sequence is at its true origin, and not at a relative"),
    mutated=Number(0.55, "score a base", "91% identity is enough without an alternative, as repair mutates a flank"),
    many=Number(4, "alternative placements", "With so many, none can be named"),
    telling=Number(100, "bases", "About a read: a placed stretch this long speaks for the whole tail"),
)
FACING_TAILS = RULES.add(
    "FacingTails",
    "model",
    "contigs",
    "Two contigs that leave the reference towards each other are an insertion, spelt in full if they overlap",
    kmer=Number(16, "bases", "Shared once by both, it proposes an overlap"),
    widest_site=Number(300, "bases", "May be lost or repeated between two tails that both lead nowhere"),
)
ALLELE_SEEDS = REALIGNING.add(
    "AlleleSeeds",
    "model",
    "reads",
    "A read is aligned to an allele on the diagonals that most of its k-mers vote for",
    kmer=Number(12, "bases", "Seldom twice by chance in an allele of two fragments' length"),
    stride=Number(7, "bases", "Between a read's k-mers, so that any exact 18 bases hold one"),
    most_repeats=Number(12, "places", "Of one k-mer are followed up; this bounds the work in a tandem repeat"),
    without_kmer=Number(30, "score", "About the most that an alignment can have without one whole k-mer"),
    tried=Number(4, "diagonals", "Both sides of a break, and an indel on each"),
)
