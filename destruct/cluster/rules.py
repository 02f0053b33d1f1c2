"""The rules by which links are grouped."""

from destruct.rules import RuleTable, from_setting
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
LONE_ALTERNATIVE = RULES.add(
    "LoneAlternative",
    "drop",
    "links",
    "It is not its fragment's best link, and no other fragment has one near it",
)
