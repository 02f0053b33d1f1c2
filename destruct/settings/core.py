"""The settings of `destruct call`, stage by stage."""

from dataclasses import dataclass, field

from destruct.settings.align import AlignSettings
from destruct.settings.cluster import ClusterSettings
from destruct.settings.resolve import ResolveSettings
from destruct.settings.scan import ScanSettings
from destruct.settings.score import ScoreSettings


@dataclass(frozen=True)
class CallSettings:
    scan: ScanSettings = field(default_factory=ScanSettings)
    align: AlignSettings = field(default_factory=AlignSettings)
    cluster: ClusterSettings = field(default_factory=ClusterSettings)
    resolve: ResolveSettings = field(default_factory=ResolveSettings)
    score: ScoreSettings = field(default_factory=ScoreSettings)
