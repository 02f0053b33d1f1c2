"""The rules by which links are grouped."""

from destruct.rules import Number, RuleTable, from_setting
from destruct.settings.cluster import ClusterSettings

RULES = RuleTable("cluster")

SINGLE_LINKAGE = RULES.add(
    "SingleLinkage",
    "model",
    "links",
    "Links are grouped if a chain of near neighbours joins them, once a junction's pairs are scaled to a unit square",
    deviations=from_setting(ClusterSettings, "deviations", "standard deviations", "holds nearly all fragment lengths"),
    cut=from_setting(ClusterSettings, "cut", "units", "more than the square's diagonal"),
)
MIXTURE = RULES.add(
    "Mixture",
    "model",
    "clusters",
    "A cluster is parted where its pairs' places and lengths are likelier to come from several junctions than from one",
    concentration=from_setting(ClusterSettings, "concentration", "prior weight", "Against each further junction"),
    sweeps=from_setting(ClusterSettings, "sweeps", "sweeps at most", "Bounds the work of the sampler"),
    patience=Number(2, "sweeps", "Sampling stops when so many have found nothing better"),
    neighbours=Number(24, "pairs each way", "A pair is offered only their junctions, which bounds the cost of a step"),
    far=Number(8.0, "deviations", "A pair whose length would be further off has no real chance of joining"),
)
LONE_ALTERNATIVE = RULES.add(
    "LoneAlternative",
    "drop",
    "links",
    "It is not its fragment's best link, and no other fragment has one near it",
)
