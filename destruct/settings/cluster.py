"""The settings of clustering."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class ClusterSettings:
    deviations: float = setting(3.0, "Fragment-length deviations that the transform scales to a half (q).", least=1)
    cut: float = setting(2.0, "Longest spanning-tree edge within a cluster, after the transform (h).", least=0.1)
    mixture: bool = setting(True, "Refine clusters with the Dirichlet-process mixture.")
    concentration: float = setting(1e-8, "The Dirichlet process's concentration (zeta).", least=1e-300)
    sweeps: int = setting(10, "Most Gibbs sweeps over each cluster.", least=1)
