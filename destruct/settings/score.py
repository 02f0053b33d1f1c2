"""The settings of QUAL, somatic status and the filters."""

from dataclasses import dataclass

from destruct.model.contig_kinds import ALTERNATE, DECOY_OR_UNPLACED
from destruct.settings.field import setting


@dataclass(frozen=True)
class ScoreSettings:
    min_quality: float = setting(10.0, "Least QUAL of a PASS call: at 10, noise gives 0.1 such calls in each class.")
    reported_quality: float = setting(3.0, "Least QUAL of a call that is written at all.")
    noise_shape: float = setting(2.0, "Gamma shape of the noise rate from place to place; less is patchier.", least=0.1)
    min_placement: float = setting(0.9, "A call must be likelier than this to lie where it is reported.", most=1)
    min_flank: int = setting(36, "Bases that reads must cover on each side to place a junction between distant ends.")
    paralogous_score: float = setting(0.6, "Score a base at which a junction's two loci are copies.", most=1)
    pile_up_depth: float = setting(5.0, "Multiple of the usual depth that makes a pile-up.", least=1)
    min_fraction: float = setting(0.001, "Least allele fraction that passes, however deep the sample.", most=1)
    repeat_fraction: float = setting(0.2, "Allele fraction below which a junction in a repeat is suspect.", most=1)
    normal_contamination: float = setting(0.05, "Share of tumour cells to allow for in the normal.", most=0.5)
    min_somatic_score: float = setting(13.0, "Least SOMATICSCORE of a call flagged SOMATIC.")
    other_contigs: str = setting(
        f"{ALTERNATE}|{DECOY_OR_UNPLACED}",
        "Regular expression for the names of alternate, decoy and unplaced contigs.",
    )
