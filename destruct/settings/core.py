"""The settings of `destruct call`, stage by stage. Scores are in the units of `model/scoring.py`: a match is 1."""

from dataclasses import dataclass

from destruct.model.contig_kinds import ALTERNATE, DECOY_OR_UNPLACED
from destruct.settings.field import setting


@dataclass(frozen=True)
class ScanSettings:
    min_clip: int = setting(10, "Clipped bases, after trimming, that make a read evidence.", least=8)
    min_gap: int = setting(17, "Inserted and deleted bases in one CIGAR that make a read evidence.", least=5)
    ragged_mismatches: int = setting(3, "Mismatches in a read's outer 8 bases that have it realigned.", least=1)
    tail_quality: int = setting(20, "Base quality below which a clipped 3' end is trimmed.", most=60)
    concordant_share: float = setting(
        0.9995, "Share of a library's pairs that count as concordant; longer ones are evidence.", least=0.99, most=1
    )
    min_pairs: int = setting(100, "Pairs needed to learn a library's fragment lengths.", least=10)
    fragment_size: float = setting(0.0, "Mean fragment length, in place of the measured one; 0 measures it.", most=5e4)
    fragment_deviation: float = setting(0.0, "Its standard deviation; 0 takes a quarter of a given or assumed mean.")
    assumed_fragment_size: float = setting(400.0, "Mean fragment length when there are too few pairs.", least=50)
    find_duplicates: bool = setting(True, "Count fragments with the same ends once. Turn off for UMIs or amplicons.")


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


@dataclass(frozen=True)
class ClusterSettings:
    deviations: float = setting(3.0, "Fragment-length deviations that the transform scales to a half (q).", least=1)
    cut: float = setting(2.0, "Longest spanning-tree edge within a cluster, after the transform (h).", least=0.1)
    mixture: bool = setting(True, "Refine clusters with the Dirichlet-process mixture.")
    concentration: float = setting(1e-8, "The Dirichlet process's concentration (zeta).", least=1e-300)
    sweeps: int = setting(10, "Most Gibbs sweeps over each cluster.", least=1)


@dataclass(frozen=True)
class ResolveSettings:
    min_size: int = setting(50, "Shortest event reported, in bases.", least=30)
    min_fragments: int = setting(2, "Fewest fragments that make a call, unless its reciprocal has that many.", least=2)
    max_nominations: int = setting(10, "Most split-read junctions tried for one cluster.", least=1)
    assemble: bool = setting(True, "Assemble clipped and unmapped reads.")
    min_overlap: int = setting(24, "Least overlap that joins a read to a contig, in bases.", least=16)
    max_divergence: float = setting(0.06, "Most mismatches a base in such an overlap.", most=0.3)
    min_template: int = setting(30, "Least score of an inserted stretch that is traced to its origin.", least=22)
    max_target_site: int = setting(50, "Most bases lost or repeated where two ends make one insertion.")
    min_gain: int = setting(6, "Score by which a fragment must prefer one allele to count for it.", least=1)
    min_read_score: float = setting(0.6, "Least score a base of a read that counts as aligned to an allele.", most=1)
    cover_margin: int = setting(10, "A fragment may go to any junction that scores this close to its best.")
    max_fragments: int = setting(3000, "Most fragments realigned to a junction; more are subsampled.", least=100)


@dataclass(frozen=True)
class ScoreSettings:
    min_quality: float = setting(10.0, "Least QUAL of a PASS call: at 10, noise gives 0.1 such calls in each class.")
    reported_quality: float = setting(3.0, "Least QUAL of a call that is written at all.")
    noise_shape: float = setting(2.0, "Gamma shape of the noise rate from place to place; less is patchier.", least=0.1)
    min_placement: float = setting(0.5, "A call must be likelier than this to lie where it is reported.", most=1)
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


@dataclass(frozen=True)
class PanelSettings:
    min_normals: int = setting(
        2, "People who must have a junction for it to enter a panel, if there are so many.", least=1
    )
    min_fragments: int = setting(2, "Fragments with which a person has a junction.", least=1)
    slop: int = setting(10, "Bases, beyond their intervals, by which two sightings of a junction may differ.")


@dataclass(frozen=True)
class CallSettings:
    scan: ScanSettings = ScanSettings()
    align: AlignSettings = AlignSettings()
    cluster: ClusterSettings = ClusterSettings()
    resolve: ResolveSettings = ResolveSettings()
    score: ScoreSettings = ScoreSettings()
