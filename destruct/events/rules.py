"""The numbers by which junctions are grouped into events, and events are named."""

from functools import partial

from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.events import EventSettings

RULES = RuleTable("events")

_setting = partial(from_setting, EventSettings)

CIRCULAR_ORIGIN = RULES.add(
    "CircularOrigin",
    "filter",
    "calls",
    "It joins the end of a circular contig to its start, as every copy of the circle does",
    contigs=_setting("circular_contigs", "pattern", "For a circle that neither the header nor the reads show"),
    slack=Number(30, "bases", "Lost or new at the join; fewer are an indel, or a flaw at the end of an assembly"),
    least_kept=Number(0.75, "of the contig", "A longer repeat with no reads across its ends is the circle itself"),
    odds=Number(20, "fragments to 1", "For such a junction against the reference; a duplication has 1 to 1 at most"),
)
ACROSS_ORIGIN = RULES.add(
    "AcrossOrigin",
    "model",
    "events",
    "A junction on a circle is read as a change to the arc across the origin, if that arc is the short one",
    deleted=Number(0.5, "of the circle", "To lose this arc is to repeat the other, so the smaller change is told"),
    duplicated=Number(0.25, "of the circle", "Mitochondria do lose up to two thirds of their genome"),
)
ORIGIN = RULES.add(
    "EventStatus",
    "model",
    "events",
    "An event that is not somatic is germline only if a normal shows it, and otherwise its status is unknown",
    fragments=Number(2, "fragments", "One may be a stray read, unless the normal is so shallow that it is genotyped"),
)
TAIL = RULES.add(
    "PolyATail",
    "model",
    "events",
    "New sequence that ends in a run of A was made from RNA, and is an insertion wherever its junctions lead",
    shortest=Number(10, "bases", "Under 1% of breaks lie at so long a run by chance"),
    shortest_alone=Number(15, "bases", "Without a second junction at its site, the run must be this long and new"),
    shortest_after_element=Number(6, "bases", "A run in the right place needs no length to stand out"),
    offset=Number(20, "bases", "Reads are poor beyond a long run, so a target site may be misread and left on it"),
    least_distance=Number(1000, "bases", "A shorter junction at a run of A is a change in that repeat"),
)
TRANSDUCTION = RULES.add(
    "Transduction",
    "model",
    "events",
    "Sequence between a mobile element's 3' end and the tail, or with no element at all, was carried from a source",
    shortest=Number(30, "bases", "Fewer may be the element's own end, misread"),
    longest=Number(10_000, "bases", "An L1 of 6 kb, and the few kb that its transcript may run on"),
    turn=Number(200, "bases", "Lost or repeated where an inverted 5' part meets the rest; mostly under 50"),
    carriers=Number("L1|LINE|SVA", "pattern", "The families whose transcripts run past their own ends"),
)
OLD_COPY = RULES.add(
    "OldCopy",
    "filter",
    "calls",
    "It is one edge of a new mobile element, whose other edge leads to an unrelated copy; an insertion has both",
    known=Number(120, "bases", "Taken from each old copy: what a read shows, and under half of an Alu"),
)
RETROCOPY = RULES.add(
    "Retrocopy",
    "model",
    "events",
    "Deletion-like junctions from splice donor to acceptor, an exon apart, are the exon joins of a retrocopy",
    longest_exon=Number(2000, "bases", "Few inner exons are longer"),
    longest_outer_exon=Number(5000, "bases", "The last exon holds the 3' untranslated region"),
    longest_homology=Number(10, "bases", "A longer one is a repeat, in which some placement will have GT and AG"),
    usual_exon=Number(500, "bases", "Nearly all inner exons; a junction without GT and AG must be this near"),
    splice_odds=Number(50, "likelihood ratio", "2% of deletions have GT and AG by chance"),
    odds=Number(150, "likelihood ratio", "From splice sites and level depth, so one pair of sites is not enough"),
)
TRANSCRIPTS = RULES.add(
    "Transcripts",
    "model",
    "samples",
    "Exon joins without the reads of their gene's introns are from RNA, with a warning",
    least_joins=Number(4, "junctions", "A few homozygous deletions may look like introns"),
    least_fraction=Number(0.9, "allele fraction", "Two copies of a retrocopy and two of its gene give a half"),
)
FAMILY = RULES.add(
    "ElementFamily",
    "model",
    "events",
    "Inserted sequence is named for the family of mobile elements whose k-mers cover most of it",
    kmer=Number(13, "bases", "Most survive 5% of divergence, and few match by chance"),
    least_bases=Number(30, "bases", "More than chance matches cover"),
    least_share=Number(0.7, "of the bases", "Any piece of a genome may hold part of an element"),
    least_share_with_tail=Number(0.5, "of the bases", "A tail is evidence too, and reads are poor beyond it"),
    simple=Number(0.3, "of an edge's k-mers", "Recur in a simple repeat, which leaves the naming to the other edge"),
    copies=Number(12, "copies", "The reference's youngest of each family, which between them have its variants"),
    side=Number(150, "bases", "What is read of the reference where a junction leads"),
)
LOCAL_COPY = RULES.add(
    "LocalCopy",
    "model",
    "events",
    "Inserted sequence that repeats its own flank is a tandem copy, whatever family it resembles",
    kmer=Number(32, "bases", "Two Alus seldom share so many"),
    least_share=Number(0.5, "of the k-mers", "The units of a tandem repeat differ a little"),
    longest_target_site=Number(50, "bases", "Transposition repeats up to about 20"),
)
VIRUS = RULES.add(
    "ViralIntegration",
    "model",
    "events",
    "Junctions between a virus and neighbouring places of its host are one integration",
    contigs=_setting("viral_contigs", "pattern", "Only its name says that a contig is a virus"),
)
CYCLE = RULES.add(
    "BalancedCycle",
    "model",
    "events",
    "Junctions that rejoin both sides of every break are one event",
    reach=_setting("cycle_reach", "bases", "Chromoplexy loses up to several kb at a break"),
    chance=_setting("cycle_chance", "probability", "A cycle needs such a coincidence at every break"),
    partners=_setting("cycle_partners", "ends", "A true partner is nearly always among the nearest"),
    largest=_setting("largest_matching", "ends", "Matching takes cubic time"),
)
NEIGHBOURS = RULES.add(
    "NeighbouringEnds",
    "model",
    "events",
    "Junctions whose ends lie too close for chance are one event",
    reach=_setting("neighbour_reach", "bases", "The breaks of one event mostly lie this close"),
    chance=_setting("neighbour_chance", "probability", "The share of junctions that may be joined wrongly"),
    same_break=_setting("same_break", "bases", "Deletions and duplications crowd in repeats, so must share a break"),
    ends_ahead=Number(8, "ends", "Each is compared with this many after it, so that a pile of ends costs linear time"),
)
TYPES = RULES.add(
    "EventType",
    "model",
    "events",
    "An event is named by the bases that are lost or gained at its breaks",
    clean_break=_setting("clean_break", "bases", "Repair and target sites lose or repeat fewer"),
    balanced_share=_setting("balanced_share", "of the event", "A larger loss or gain is a change in its own right"),
    shortest_copy=_setting("shortest_copy", "bases", "A staggered break repeats fewer"),
    longest_copy=_setting("longest_copy", "bases", "Ends further apart seldom bound one piece"),
    fold_back_span=_setting("fold_back_span", "bases", "The loop of a fold-back is seldom longer"),
)
EVENT_CONTRADICTS = RULES.add(
    "EventContradicts",
    "model",
    "calls",
    "A junction is written as breakends, not as DEL or DUP, if the rest of its event undoes that loss or gain",
    least_share=Number(0.5, "of its span", "Most of what the record would claim must be true"),
    shortest_unphased=Number(1000, "bases", "Shorter neighbours that no read links are mostly alleles of a repeat"),
    clear_change=Number(0.35, "of the depth", "One copy of two, less the noise of 1 kb at 30x, outweighs neighbours"),
)
DEPTH_CONTRADICTS = RULES.add(
    "DepthContradicts",
    "model",
    "calls",
    "A junction is written as breakends, not as DEL or DUP, if depth stays level at both its ends",
    odds=Number(300, "likelihood ratio", "Short deletions and duplications far outnumber junctions that mimic them"),
    odds_if_long=Number(30, "likelihood ratio", "Long ones do not, and a false one takes in whole genes"),
    long=Number(10_000, "bases", "Few inherited deletions and duplications are longer"),
    shortest=Number(1000, "bases", "A shorter span holds too few fragments, and clipped reads lower its edges"),
    stretch=Number((5000, 10_000), "bases", "The least read outside an end, and the most on either side"),
    window=Number(512, "bases", "About a fragment, so that windows vary independently"),
    bias=Number(0.07, "of the depth", "The error from GC content and mapping that no length averages out"),
    least_window=Number(0.25, "of the median", "A window below this marks a gap, a capture target or a slice's edge"),
    kmer=Number(31, "bases", "Reads of a span's other copies would fill it, so its k-mers must be unique"),
    most_repeated=Number(0.5, "of the k-mers", "The median depth holds while most windows are unique"),
)
GENOTYPE = RULES.add(
    "EventGenotype",
    "model",
    "events",
    "The junctions of an event share one genotype, allowing for the reference reads that a copy's source keeps",
    error=Number(0.01, "of fragments", "Those given to the wrong allele"),
    most_fraction=Number(0.95, "of fragments", "Reads of paralogues remain where no reference allele does"),
    recognised=Number(0.9, "of fragments", "Variant fragments are harder to align than reference ones"),
)
PROMOTER = RULES.add(
    "FusionPromoter",
    "model",
    "calls",
    "A fusion's 3' break may lie upstream of its gene",
    reach=_setting("promoter_reach", "bases", "Transcription runs on through a short stretch"),
)
