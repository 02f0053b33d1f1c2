"""The rules by which the optional methods hand their findings to `destruct call`.

A method only adds candidates and INFO fields. It neither drops nor demotes a call; the core's rules do that.
"""

from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.resolve import ResolveSettings
from destruct.settings.unbalanced import UnbalancedSettings

RULES = RuleTable("callers")

MANY_LOCI = RULES.add(
    "ManyLoci",
    "cap",
    "loci",
    "With `--with unbalanced`, so many other loci are less seen in the normal that this one is not compared",
    most=from_setting(UnbalancedSettings, "most_loci", "loci", "Bounds the work on a noisy library"),
)
DEEP_LOCUS = RULES.add(
    "DeepLocus",
    "cap",
    "reads",
    "With `--with unbalanced`, it lies in a pile-up, which is thinned by the reads' names",
    most=from_setting(UnbalancedSettings, "most_depth", "reads deep", "The neighbours of a subread grow with depth"),
)
SMALL_CLUSTER = RULES.add(
    "SmallUnbalancedCluster",
    "drop",
    "clusters",
    "It has fewer reads than M, as where one read in a simple repeat is its own neighbour many times over",
    least=from_setting(UnbalancedSettings, "degree_floor", "reads", "M, unless `min_degree` is set"),
)
NO_JUNCTION = RULES.add(
    "FindingWithoutJunction", "drop", "findings", "Its sequence does not align to the reference in two pieces"
)
SMALL_FINDING = RULES.add(
    "SmallFinding",
    "drop",
    "findings",
    "A method's junction, or one of `--evidence`, is smaller than `--min-size`, so it is no candidate",
    least=from_setting(ResolveSettings, "min_size", "bases", "Shorter events are left to callers of indels"),
)
FINDING_PLACE = RULES.add(
    "FindingPlace",
    "model",
    "findings",
    "Around each end of a finding one clipped read is enough to assemble, and a call there gets the finding's INFO",
    slop=Number(20, "bases", "By which it may be misplaced, beyond its own intervals"),
    widest=Number(1000, "bases", "Within a wider interval a lone clipped read is likely by chance"),
)
