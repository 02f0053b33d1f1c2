"""The settings of realignment. Scores are in the units of `model/scoring.py`: a match is 1."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class AlignSettings:
    genome_wide: bool = setting(True, "Seed against the whole reference, beyond the input's own placements.")
    seed_length: int = setting(22, "Length of the 5' seeds, in bases.", least=16, most=31)
    max_seed_hits: int = setting(64, "A seed with more hits is repetitive, and only a few are tried.", least=8)
    trusted_mapping_quality: int = setting(60, "A 5' end that the aligner placed this surely is not seeded again.")
    min_prefix_score: int = setting(15, "Least score of a placement of a read's 5' end.", least=10)
    spurious_bases: int = setting(5, "Bases at the end of the longest extension that may match by chance (q).", most=10)
    discordant_prior: float = setting(0.01, "Prior probability that a pair is discordant (d).", least=1e-9, most=0.5)
    min_posterior: float = setting(0.02, "Least posterior probability of a placement that is kept.", most=1)
    max_concordance: float = setting(0.5, "An unsplit pair likelier than this to be concordant is dropped.", most=1)
    min_split_gain: int = setting(11, "Score by which a split must beat the read's best single alignment.", least=5)
    inserted_base_cost: int = setting(0, "Cost of each base inserted at a split; 0 always spells the read.", most=4)
    discordance_cost: int = setting(12, "Cost of explaining a pair as a chimera.", least=1)
