"""The numbers by which the reference around a junction is described, and by which noise is counted."""

from destruct.rules import Number, RuleTable

RULES = RuleTable("score")

TANDEM_CONTEXT = RULES.add(
    "TandemContext",
    "model",
    "junctions",
    "An end is in a tandem repeat if it touches a short perfect one, or most k-mers on one side of it recur nearby",
    run=Number(16, "bases", "Of a perfect repeat; a polymerase seldom slips on fewer"),
    period=Number(6, "bases", "The longest unit of a microsatellite"),
    kmer=Number(8, "bases", "Short enough to survive in diverged units"),
    copies=Number(3, "times", "Two copies of such a k-mer lie nearby by chance once in 80; three seldom do"),
    core=Number(50, "bases", "Beside the break are judged: what a split read shows of one side"),
    nearby=Number(400, "bases each way", "About a fragment's length, within which a read can be misplaced unseen"),
)
LIKE_LOCI = RULES.add(
    "LikeLoci",
    "model",
    "junctions",
    "A junction lies in a repeat if the flank kept at one end has a copy near the other, or its homology is long",
    flank=Number(150, "bases", "A read's length"),
    reach=Number(1000, "bases each way", "Around the other end: as far as a fragment can stray"),
    alike=Number(0.5, "score a base", "90% identity, at which aligners begin to confuse copies"),
    homology=Number(12, "bases", "More than end-joining leaves"),
)
FOLDED_BASES = RULES.add(
    "FoldedBases",
    "model",
    "junctions",
    "Inserted bases are folded if at least half of them are the other strand of the sequence beside an end",
    least=Number(16, "score", "Less is found nearby by chance"),
)
NOISE_TALLY = RULES.add(
    "NoiseTally",
    "model",
    "fragments",
    "Evidence that no junction explains is counted by its kind, the distance between its ends and its homology",
    far=Number(1 << 16, "bases", "Ends further apart are taken to be unrelated, as in a ligation chimera"),
    homology=Number(10, "bases", "Longer ones are too rare to count apart"),
    reach=Number(1000, "bases each way", "Of a junction's end, where the local rate is measured"),
)
HOT_SPOTS = RULES.add(
    "HotSpots",
    "model",
    "junctions",
    "Noise that a sequence breeds gives k^-a p^k junctions of k fragments; it is believed if the fit plainly needs it",
    largest=Number(40, "fragments", "Junctions with more are too few to fit, and nearly all real"),
    powers=Number((1.0, 2.0, 3.0), "values of a", "From a long tail to a short one"),
    recurrences=Number(
        (0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8), "values of p", "From noise that hardly recurs, upward"
    ),
    real=Number((0.7, 0.85, 1.0), "values of p, with a of 0", "Real junctions spread far more evenly"),
    evidence=Number(6.0, "nats", "Odds of 400 to 1, as a run has many classes and tries many shapes"),
    least=Number(5, "junctions", "With two fragments or more; fewer cannot show a shape"),
)
