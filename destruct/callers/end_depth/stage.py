"""`end-depth` as a command of its own, and as a stage of `destruct call`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from destruct.callers.end_depth.gff import write_gff
from destruct.callers.end_depth.regions import Region, find_regions
from destruct.formats.alignments.checks import open_inputs
from destruct.formats.alignments.reader import Alignments
from destruct.formats.fasta.reference import Reference
from destruct.model.calls import InfoField
from destruct.model.findings import Finding
from destruct.model.junction import Junction
from destruct.runtime.run import Run
from destruct.settings.end_depth import EndDepthSettings
from destruct.settings.inputs import InputSettings

REGIONS = "regions.gff3"

INFO_FIELDS = (
    InfoField("ED_SB", "1", "Float", "End-depth score of a region at one end: -log10 of its binomial p value"),
    InfoField("ED_SM", "1", "Float", "End-mismatch score of that region"),
    InfoField("ED_RC", "1", "Float", "Mean rank of that region by both scores, from 0 to 1, the best"),
)


def run_end_depth(run: Run, bam: Path, reference_path: Path, settings: EndDepthSettings, checks: InputSettings) -> None:
    run.record_settings(checks, settings)
    with run.stage("inputs"):
        (alignments,), reference = open_inputs([bam], reference_path, run.work, settings=checks)
    assert reference is not None
    regions = find_regions(run, alignments, reference, settings)
    write_gff(run.staging / REGIONS, regions, reference.contigs)
    run.summary["regions"] = len(regions)


def end_depth_findings(
    run: Run, inputs: Sequence[Alignments], reference: Reference, settings: EndDepthSettings
) -> list[Finding]:
    """A locus for each validated boundary in each of these samples, the most confident first."""
    regions = [region for alignments in inputs for region in find_regions(run, alignments, reference, settings)]
    return [finding for region in sorted(regions, key=lambda each: -each.confidence) for finding in _findings(region)]


def _findings(region: Region) -> list[Finding]:
    scores = round(region.skew, 2), round(region.mismatch_score, 2), round(region.confidence, 4)
    info = {field.key: score for field, score in zip(INFO_FIELDS, scores, strict=True)}
    ends = (
        replace(end, interval=(region.start - end.position, region.end - 1 - end.position))
        for end, _ in region.boundaries
    )
    return [Finding(Junction(end, None, precise=False), info=info) for end in ends]
