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
LONG_INSERTION = RULES.add(
    "LongInsertion",
    "model",
    "contigs",
    "Two contigs that face each other and do not meet are grown on through pairs with an unmapped read, from anywhere",
    least_tail=Number(150, "bases", "A read's length: pairs that lie wholly in new sequence begin about this far in"),
    kmer=Number(25, "bases", "Of a read's beginning must match exactly; unique among millions of reads"),
    longest=Number(20_000, "bases", "Longer new sequence nearly always holds a repeat, whose reads have a place"),
    most_alike=Number(100, "reads", "Beginning with one k-mer show a satellite or an adapter, where growth ends"),
    disputed=Number(0.25, "of the commonest base's reads", "With as many, another base is no read error"),
    fork=Number(4, "disputed bases", "Within a window show two sequences that part; variants lie further apart"),
    window=Number(20, "bases", "Unrelated sequences differ at 15 of them"),
    most_reads=Number(5_000_000, "reads", "Of one input; more are halved until they fit, which bounds the memory"),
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
