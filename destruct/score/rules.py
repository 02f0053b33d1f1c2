"""The rules by which a junction is not written at all. Those that only demote it are in `filters`."""

from destruct.model.arrays import Bools, Floats
from destruct.rules import RuleTable, from_setting
from destruct.settings.score import ScoreSettings

RULES = RuleTable("score")

EXCLUDED = RULES.add("Excluded", "drop", "junctions", "An end lies in a region given to --exclude")
NOT_INCLUDED = RULES.add(
    "NotIncluded", "drop", "junctions", "Neither end lies in the regions given to --region or --include"
)


@RULES.rule(
    "Noise",
    "drop",
    "junctions",
    "Noise in these libraries would give as many fragments somewhere",
    least=from_setting(ScoreSettings, "reported_quality", "QUAL", "Under this, noise is expected to give such a call"),
)
def NOISE(quality: Floats, settings: ScoreSettings) -> Bools:
    return quality < min(settings.reported_quality, settings.min_quality)
