"""The search for the structures of complex variants."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class ComplexSettings:
    paper_rules_only: bool = setting(
        False, "Write parts.bed by the published CleanBreak rules, from discordant pairs and genome-wide depth alone."
    )
    mapping_quality: int = setting(20, "The least mapping quality of the reads of a discordant pair.")
    deviations: float = setting(5.0, "Median absolute deviations by which a fragment may exceed the median: k.")
    cluster_pairs: int = setting(4, "The fewest discordant pairs in a cluster.", least=2)
    pile_up_pairs: int = setting(1_000, "Overlapping pairs beyond this many are subsampled.", least=2)
    longest_cluster: int = setting(1_000_000, "Clusters that span more bases are left out of the published rules.")
    search_width: int = setting(64, "The most states of a cluster that the published search carries on.", least=1)
    shortest_part: int = setting(50, "The fewest bases in a segment of a complex event.", least=1)
    most_junctions: int = setting(12, "An event with more junctions is given no structure.", least=1)
    search_steps: int = setting(20_000, "The most steps spent listing the structures of one event.", least=1)
    most_structures: int = setting(8, "The most structures reported of those that fit equally.", least=1)
    depth_window: int = setting(5_000, "Bases on each side of a break over which depth is measured.", least=256)
    depth_error: float = setting(0.06, "The relative error of depth that no length of window removes.", least=0.001)
    fraction_error: float = setting(0.08, "The error of an allele fraction that no depth removes.", least=0.001)
    repeat_cost: float = setting(4.0, "The log-likelihood charged for using a junction twice.")
    unseen_cost: float = setting(3.0, "The log-likelihood charged for a junction that was not called.")
    rejected_support: float = setting(
        0.5, "Support, relative to its junctions', that a filtered call needs to complete an event."
    )
    longest_local: int = setting(
        100_000, "Over more bases than this, neither a missed junction nor a ragged inversion is supposed."
    )
    longest_repeat: int = setting(
        7_000, "Depth refutes no event of up to so many bases: it may be a mobile element, filled by reads of others."
    )
    least_depth_change: float = setting(
        0.25, "Depth refutes a loss or gain if it shows less than this share of the expected change.", most=1
    )
    refuting_deviations: float = setting(4.0, "Standard errors by which depth must also fall short of that change.")
