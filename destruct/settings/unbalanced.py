"""Settings of `destruct unbalanced`."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class UnbalancedSettings:
    subread_length: int = setting(30, "Bases in a subread.", least=20, most=60)
    distance: int = setting(4, "d: subreads within this edit distance are neighbours.", most=6)
    max_ratio: float = setting(0.1, "tau: the most that the other sample's degree may be, as a share.", most=1)
    min_degree: int | None = setting(None, "M: the least degree; by default it follows from the theory.", least=1)
    degree_share: float = setting(0.5, "The default M is this share of the theoretical mean degree.")
    degree_floor: int = setting(4, "The default M is at least this.", least=1)
    degree_ceiling: int = setting(20, "The default M is at most this.", least=1)
    step: int | None = setting(None, "Bases from one subread to the next; by default set by wanted_degree.", least=1)
    wanted_degree: float = setting(14.0, "Subreads overlap if that is needed for this many error-free neighbours.")
    simple_share: float = setting(0.85, "Drop a subread if more of its bases repeat the last but one.", most=1)
    depth: float | None = setting(None, "Read depth of both samples; by default each is estimated.", least=0.01)
    error_rate: float | None = setting(None, "Share of bases that are wrong; by default estimated.", most=0.25)
    fit_subreads: int = setting(5000, "Subreads sampled to estimate depth and error rate.", least=100)
    fit_outliers: float = setting(
        0.1, "Share of them expected to come from repeats or artefacts.", least=0.001, most=0.9
    )
    shallow_degree: float = setting(8.0, "Warn of false clusters if a sample's mean degree is below this.")
    min_reads: int = setting(
        2, "Clusters with fewer reads are dropped; one read alone mostly marks its own errors.", least=1
    )
    consensus_reads: int = setting(100_000, "The most reads that a consensus is built from.", least=1)
    consensus_mismatches: float = setting(0.15, "Share of mismatches with which a read may join a consensus.", most=1)
    consensus_depth: int = setting(2, "A consensus is trimmed to where this many reads agree.", least=1)
    memory: float = setting(3.0, "GB of subreads or search tables that a unit holds; the rest go to disk.", least=0.001)
    locus_clip: int = setting(10, "Within `call`: a clip of this many bases marks a place to look at.", least=1)
    most_loci: int = setting(50_000, "Within `call`: the most places, those least seen in the normal first.", least=1)
    most_depth: int = setting(1000, "Within `call`: deeper pile-ups are thinned to this.", least=1)
