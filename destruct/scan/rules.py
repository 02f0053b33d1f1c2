"""The rules of the scan: which reads are evidence, what is cut from them, and what kind of library they are from."""

from destruct.model.evidence import OTHER_PLACES
from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.resolve import ResolveSettings
from destruct.settings.scan import ScanSettings

RULES = RuleTable("scan")

LIBRARY_KIND = RULES.add(
    "LibraryKind",
    "model",
    "libraries",
    "Reads that start in stacks come from primers: at both ends in amplicons, at one in a single-primer library",
    least_stack=Number(20, "reads", "PCR copies of one shotgun fragment are seldom so many"),
    reach=Number(100, "bases", "about the least spacing of tiled primers"),
    crowd=Number(10, "times the stack", "more reads than this within reach means many fragments, not a few primers"),
    one_strand=Number(2 / 3, "of the reads at a base", "a primer gives one strand, and great depth gives both"),
    amplicon_share=Number(0.5, "of reads", "leaves room for off-target reads"),
    primer_share=Number(0.25, "of reads", "half of that, as one read of each pair starts at the primer"),
    umi_share=Number(0.5, "of reads", "a library has UMIs on all its reads or on none"),
    clipped_share=Number(0.02, "of reads", "aligners leave next to no 3' clip that matches the reference"),
)
SPLICED_LIBRARY = RULES.add(
    "SplicedLibrary",
    "model",
    "libraries",
    "RNA is refused, as its introns would pass for deletions",
    skipping_share=Number(0.01, "of reads", "with N in the CIGAR; RNA has a tenth or more, and DNA has none"),
    split_share=Number(0.05, "of reads", "split from GT to AG; retrocopies give far fewer, even in a slice"),
    least_introns=Number(4, "introns", "one deep deletion may run from GT to AG by chance"),
    shortest_intron=Number(50, "bases", "shorter ones are rare, and are not reported as deletions"),
    slide=Number(8, "bases", "how far an aligner may run past the end of an exon"),
)
CONVERTED_LIBRARY = RULES.add(
    "ConvertedLibrary",
    "model",
    "libraries",
    "Reads whose Cs were turned to T are refused, as they no longer match the reference",
    converted_share=Number(0.1, "of C and G bases", "conversion changes a third to a half; damage and TAPS, far fewer"),
    excess=Number(4, "times the other changes", "a wrong or distant reference changes every base"),
    least_bases=Number(1000, "C and G bases", "enough to measure that share"),
    skew=Number(3, "to 1", "between the Cs and Gs of an unmapped read that has lost one of them"),
    skewed_share=Number(0.3, "of reads", "an ordinary aligner leaves most converted reads unmapped"),
    least_reads=Number(100, "reads", "enough to measure that share"),
)
MASKED_REFERENCE = RULES.add(
    "MaskedReference",
    "model",
    "libraries",
    "Concordant reads that lie on N show that the FASTA is masked otherwise than the one aligned to, with a warning",
    share=Number(0.005, "of reads", "about what masking the pseudoautosomal regions and a few repeats gives"),
    least_reads=Number(50, "reads", "fewer can lie across single ambiguous bases"),
    edge=Number(1000, "bases", "the reads of a slice run this far past the stretch that its reference keeps"),
)
FRAGMENT_LENGTHS = RULES.add(
    "FragmentLengths",
    "model",
    "libraries",
    "A library's lengths are those of the bulk of its pairs, without the pairs that span deletions",
    concordant_share=from_setting(ScanSettings, "concordant_share", "of pairs", "longer pairs are evidence"),
    min_pairs=from_setting(ScanSettings, "min_pairs", "pairs", "with fewer, the lengths are pooled or assumed"),
    outlier=Number(10, "deviations", "pairs further from the median take no part"),
    least_reach=Number(3.0, "deviations", "few pairs cannot show a tail, so it is taken to reach this far"),
    always_plausible=Number(600, "bases", "cell-free DNA has further peaks up to here, of two and three nucleosomes"),
    never_plausible=Number(1500, "bases", "a library of short fragments has no further peak beyond this"),
    longest_amplicon=Number(1000, "bases", "each amplicon has a length of its own, and longer ones do not cluster"),
    least_bulk=Number(0.2, "of pairs", "before a gap; in a panel, an amplified deletion can hold all the rest"),
    most_in_gap=Number(0.01, "of the bulk", "a stretch of lengths with fewer pairs is a gap"),
    shelf_height=Number(0.05, "of the peak", "in a slice around deletions, the tail levels off below this"),
    shelf_fall=Number(0.7, "of its height", "a tail that keeps this much is level"),
    shelf_blocks=Number(6, "half deviations", "over which that is measured"),
    leniency=Number(0.25, "deviations", "the scan gathers more than its first sample says, as that is small"),
)
SCORE_MODEL = RULES.add(
    "ScoreModel",
    "model",
    "libraries",
    "How much score a library's concordant reads lose to errors, by aligned length",
    prior_reads=Number(50, "reads", "the weight of the prior, for a library with few reads"),
    prior_error_rate=Number(0.005, "a base", "that of an ordinary Illumina run"),
    least_seen=Number(5, "reads", "a rarer loss is extrapolated"),
    least_drop=Number(0.3, "nats", "each further mismatch must cost something"),
)
REGION_FLANKS = RULES.add(
    "RegionFlanks",
    "model",
    "regions",
    "Around chosen regions the scan also reads a flank, and the places to which two or more of their reads lead",
    flank=Number(20_000, "bases", "enough for the library models and the noise rates"),
    reach=Number(3, "longest fragments", "around such a place, to hold every read of a junction there"),
)
SNP_SAMPLE = RULES.add(
    "SnpSample",
    "model",
    "sites",
    "With several inputs, the bases of plain reads are piled up in windows that a hash of their place chooses",
    window=Number(4096, "bases", "long beside a read, so that few reads are cut"),
    read_bytes=Number(8 << 20, "bytes of the largest input", "at 60x this holds hundreds of SNPs"),
    least_share=Number(0.02, "of windows", "thousands of SNPs in a genome and hundreds in an exome, at little cost"),
    most_depth=Number(60, "reads", "enough for a genotype; a deeper library has more windows instead"),
    least_depth=Number(8, "reads", "then 35 in 1,000 heterozygous sites show an allele once or never"),
    least_share_of_reads=Number(0.1, "of reads", "a rarer base, or one seen once, is taken for an error"),
    mapping_quality=Number(30, "Phred", "reads of paralogues look like SNPs"),
    base_quality=Number(20, "Phred", "a poorer mismatch is left out"),
)

NOT_PRIMARY_RECORD = RULES.add(
    "NotPrimary", "drop", "records", "It is secondary or supplementary, or failed the sequencer's checks"
)
UNPLACED = RULES.add("Unplaced", "drop", "records", "Neither the read nor its mate has a place on the reference")
ORDINARY = RULES.add(
    "Ordinary",
    "drop",
    "records",
    "The read is concordant and aligned from end to end, so it is kept only as the mate of an abnormal one",
    min_clip=from_setting(ScanSettings, "min_clip", "bases", "a shorter clip is usually an error or two"),
    min_gap=from_setting(ScanSettings, "min_gap", "bases", "a shorter gap is part of an alignment"),
    ragged_mismatches=from_setting(
        ScanSettings, "ragged_mismatches", "of the outer 8 bases", "an end-to-end aligner forces reads across breaks"
    ),
)
MATCHING_CLIP = RULES.add(
    "MatchingClip",
    "drop",
    "records",
    "Its clipped bases continue the reference or are N, as where overlapping mates or primers were clipped",
)
LOST_CLIP = RULES.add(
    "LostClip", "drop", "records", "It is only hard-clipped, and names no other alignment, so nothing can be realigned"
)
TRIMMED_CLIP = RULES.add("TrimmedClip", "drop", "records", "Too little of its clip is left once its 3' end is trimmed")
ADAPTER = RULES.add(
    "Adapter",
    "cap",
    "reads",
    "An unaligned 3' end is cut where an Illumina or MGI adapter begins",
    least=Number(6, "bases", "at the very end of a read, this much of an adapter is believed"),
    overrun=Number(8, "bases", "the aligner may have run this far into the adapter"),
    mismatches=Number(1, "of 13 bases", "a whole adapter may have a read error"),
)
DARK_TAIL = RULES.add(
    "DarkTail",
    "cap",
    "reads",
    "An unaligned 3' end is cut where it turns to G or to C, as when a cluster goes dark or loses phase",
    least=Number(8, "bases", "a shorter run is common in the genome"),
    other_cost=Number(2, "bases", "for each other base, so that two thirds of the tail must be the one"),
)
POOR_TAIL = RULES.add(
    "PoorTail",
    "cap",
    "reads",
    "An unaligned 3' end is cut where its base qualities fall",
    tail_quality=from_setting(ScanSettings, "tail_quality", "Phred", "poorer bases mislead assembly"),
    head=Number(30, "bases", "their quality shows what is normal for the read"),
    head_share=Number(2 / 3, "of the head's quality", "a lower threshold, for a read that is poor all along"),
)
OTHER_PLACEMENTS = RULES.add(
    "OtherPlacements",
    "cap",
    "reads",
    "Only the first entries of an SA or XA tag are kept; seeds find the rest again",
    most=Number(OTHER_PLACES, "of each tag", "a short read seldom has more pieces"),
)
SHARED_NAME = RULES.add(
    "SharedName",
    "model",
    "reads",
    "Where more than two reads share a name, mates are those that agree on where their pair lies",
    reach=Number(64, "reads", "bounds the search in a file whose names were stripped"),
)

CONCORDANT_PAIR = RULES.add(
    "ConcordantPair", "drop", "fragments", "With both reads in hand and all lengths measured, the pair is concordant"
)
READ_THROUGH = RULES.add(
    "ReadThrough",
    "drop",
    "fragments",
    "The fragment is shorter than its reads, and their clips lie beyond its ends, so they are adapter",
    overrun=Number(3, "bases", "an alignment may run this far into an adapter by chance"),
)
DUPLICATE_FRAGMENT = RULES.add(
    "Duplicate",
    "merge",
    "fragments",
    "Another has the same two ends, and the same UMI if there is one; without UMIs, those from primers all count",
    unplaced_bases=Number(12, "bases", "the first bases of an unmapped read stand for its end"),
)
MARKED_DUPLICATE = RULES.add(
    "MarkedDuplicate", "drop", "fragments", "The file marks it as a duplicate, and its ends are not set by primers"
)
UMI_ERROR = RULES.add(
    "UmiError",
    "model",
    "fragments",
    "A UMI one base from a commoner one, on a fragment with the same ends, is a misreading of it",
    ratio=Number(2, "times as many copies", "must be exceeded, so that two molecules seen once each stay apart"),
)

# Counting alleles goes back to the inputs, during the `score` stage.
COUNTING_RULES = RuleTable("count")

DEEP_END = COUNTING_RULES.add(
    "DeepEnd",
    "cap",
    "break-ends",
    "In a pile-up, reference fragments are counted in a subsample and scaled up",
    max_fragments=from_setting(ResolveSettings, "max_fragments", "fragments", "enough for a fraction to 1%"),
    umi_copies=Number(20, "times as many", "with UMIs, since a molecule is read many times"),
)
UNINFORMATIVE = COUNTING_RULES.add(
    "Uninformative",
    "drop",
    "reads",
    "The read lies at a break-end, but it and its pair fit both alleles",
    min_gain=from_setting(ResolveSettings, "min_gain", "score", "more than one read error can give"),
    overhang=Number(20, "bases", "of a pair on each side of the break, as a variant pair needs to be aligned there"),
)
SAME_MOLECULE = COUNTING_RULES.add(
    "SameMolecule", "merge", "reads", "Its mate, or a copy of its fragment, is counted at that end already"
)
VARIANT_FRAGMENT = COUNTING_RULES.add(
    "VariantFragment", "drop", "reads", "Its fragment supports the variant, so it is not counted for the reference"
)
OFF_TARGET_END = COUNTING_RULES.add(
    "OffTargetEnd",
    "drop",
    "break-ends",
    "The end was not captured as the other was, so the junction's reference count is the other's alone",
    depth_share=Number(0.25, "of the usual depth", "on the kept side, beyond the reach of the junction's fragments"),
    deviations=Number(3, "standard deviations", "by which its reference count must fall short of the other's"),
)
