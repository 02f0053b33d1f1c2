"""The rules by which a junction is not written at all. Those that only demote it are in `filters`."""

from destruct.model.arrays import Bools, Floats
from destruct.rules import Number, RuleTable, from_setting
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


SAME_LOCUS = RULES.add(
    "SameLocus",
    "model",
    "calls",
    "A normal's reads that are clipped at both ends of a junction count against its being somatic, whatever follows",
    slip=Number(10, "bases", "By which a variant or an error near a break moves the clip"),
    chance=Number(1, "read", "Is excused at a single break-end, where no second end must agree"),
)
NOISE_MODEL = RULES.add(
    "NoiseModel",
    "model",
    "junctions",
    "QUAL counts the junctions as strong that noise would give; all evidence is noise until it stands out",
    shape=from_setting(ScoreSettings, "noise_shape", "of a gamma distribution", "Noise is patchy from place to place"),
    bands=Number((0, 256, 1024, 4096, 16384), "bases", "Between the ends; each band of each kind is a class"),
    window=Number(4, "deviations of fragment length", "Within which pairs would cluster"),
    most_scale=Number(3.0, "times the fragments", "A few at low depth are not worth many at the usual depth"),
    artefact_fraction=Number(0.3, "of the depth", "A junction with more fragments says nothing about noise"),
    most_split=Number(0.5, "of fragments", "Of a true junction are expected to be split, however short they are"),
    unsplit=Number(0.02, "of true junctions", "Cannot be split by reads, having long homology or inserted sequence"),
)
