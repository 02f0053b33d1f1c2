"""The method as a stage of `destruct call`: on the tumour's abnormal reads and their surroundings."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.callers.rules import DEEP_LOCUS, MANY_LOCI, RULES, SMALL_CLUSTER
from destruct.callers.unbalanced.clusters import Cluster, gather_clusters
from destruct.callers.unbalanced.criteria import Thresholds
from destruct.callers.unbalanced.loci import Loci, choose_loci
from destruct.callers.unbalanced.method import compare_locally
from destruct.callers.unbalanced.plan import new_cutter
from destruct.callers.unbalanced.records import as_sequenced, independent
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.theory import neighbourhood_width
from destruct.formats.bam.fields import name_hash
from destruct.formats.bed.regions import merge_intervals
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Floats, Ints, Rows
from destruct.model.calls import InfoField, Sample
from destruct.model.depth import BIN_SHIFT, BIN_SIZE
from destruct.model.findings import Finding
from destruct.model.records import UNMAPPED
from destruct.model.sequences import Sequences, join_sequences
from destruct.runtime.kernel import kernel
from destruct.runtime.run import Run
from destruct.scan.stage import InputScan, Scan
from destruct.settings.unbalanced import UnbalancedSettings

READS_FIELD = InfoField("UBREADS", "1", "Integer", "Tumour reads in the cluster of sequence that the normal lacks")
DEGREE_FIELD = InfoField("UBDEGREE", "1", "Integer", "Most tumour reads that share one subread of that cluster")
INFO_FIELDS = (READS_FIELD, DEGREE_FIELD)

_SPAN_AT_ONCE = 250_000  # bases of loci, flanks included, in one unit of work

log = logging.getLogger(__name__)


class _Inputs(NamedTuple):
    targets: Sequence[InputScan]
    controls: Sequence[InputScan]
    read_length: int
    reach: int  # the longest fragment
    depth_ratio: float  # the controls' over the targets'


def nominate_unbalanced(
    run: Run, scan: Scan, samples: Sequence[Sample], reference: Reference, settings: UnbalancedSettings
) -> list[Finding]:
    """`samples` are those of `scan.inputs`. The normals are pooled as the control, and the rest as the target."""
    is_control = [sample.role == "normal" for sample in samples]
    targets, controls = (
        [each for each, c in zip(scan.inputs, is_control, strict=True) if c == side] for side in (0, 1)
    )
    bases = [0, 0]
    for library in scan.libraries:
        bases[is_control[library.sample]] += (
            library.fragments * library.read_length * (2 - (library.orientation == "single"))
        )
    if not all(bases):
        log.warning("--with unbalanced compares a tumour's reads with its normal's; without both, it adds nothing")
        return []
    with run.stage("unbalanced") as counts:
        parts = ([part for each in side for part in each.parts] for side in (targets, controls))
        loci = run.step(choose_loci, *parts, settings).load()
        if loci.found > len(loci.start):
            log.info("unbalanced: looking at the %d of %d loci least seen in the normal", len(loci.start), loci.found)
        read_length = max(library.read_length for library in scan.libraries)
        reach = max(library.longest for library in scan.libraries)
        shared = _Inputs(targets, controls, read_length, reach, bases[1] / bases[0]), reference, settings, run.work
        batch = np.cumsum(loci.end - loci.start + 2 * read_length) // _SPAN_AT_ONCE
        jobs = [(loci.take(batch == n), *shared) for n in np.unique(batch)]
        findings: list[Finding] = []
        removed = Counter({MANY_LOCI.name: loci.found - len(loci.start), DEEP_LOCUS.name: 0, SMALL_CLUSTER.name: 0})
        for result in run.map(_compare_loci, jobs):
            found, theirs = result.load()
            findings += found
            removed.update(theirs)
        run.count_rules(RULES.stage, removed)
        counts.update(loci=len(loci.start), clusters=len(findings))
    return findings


def _target_clusters(
    samples: Sequence[Sequences], thresholds: Thresholds, settings: UnbalancedSettings, folder: Path
) -> list[Cluster]:
    """Reads chosen by locus have no even depth to fit the theory to, so each that covers a place adds to its degree."""
    cutter, resources = new_cutter(settings, neighbourhood_width(settings.distance)), Resources.of(settings, folder)
    (unbalanced,) = compare_locally(samples, resources, cutter).unbalanced([thresholds])
    return gather_clusters(samples[0], *unbalanced, cutter, settings, resources)


def _compare_loci(
    loci: Loci, inputs: _Inputs, reference: Reference, settings: UnbalancedSettings, folder: Path
) -> tuple[list[Finding], dict[str, int]]:
    """The findings, and what each rule removed."""
    targets, controls, read_length, reach, depth_ratio = inputs
    own = np.column_stack([loci.start, loci.end]) + np.array([-1, 1]) * settings.subread_length
    # The control must hold whatever the target's reads run on into, or that would look unbalanced.
    wider = np.concatenate([own, np.column_stack([loci.partner] * 2)]) + np.array([-1, 1]) * read_length
    sides = [
        [_reads_over(each, windows, reference, max(reach, read_length), settings) for each in side]
        for side, windows in ((targets, own), (controls, wider))
    ]
    samples = [join_sequences([reads for reads, _ in side]) for side in sides]
    least = settings.min_degree or settings.degree_floor  # the least that is allowed suits subclonal junctions
    clusters = _target_clusters(samples, Thresholds(least, settings.max_ratio * depth_ratio), settings, folder)
    findings = [
        Finding(sequence=each.consensus, info={READS_FIELD.key: len(each.reads), DEGREE_FIELD.key: each.degree})
        for each in clusters
        if len(each.reads) >= least
    ]
    thinned = sum(count for side in sides for _, count in side)
    return findings, {DEEP_LOCUS.name: thinned, SMALL_CLUSTER.name: len(clusters) - len(findings)}


def _reads_over(
    scanned: InputScan, windows: Ints, reference: Reference, reach: int, settings: UnbalancedSettings
) -> tuple[Sequences, int]:
    """Reads that overlap the windows, clips included, and unmapped reads whose mates lie within `reach` of them.

    Also the number of those that were left out to thin a pile-up.
    """
    edges = np.array(merge_intervals(windows.tolist()), np.int64)
    bin_bases, parts, thinned = scanned.depth.bin_bases, [], 0
    for data, records in scanned.alignments.fetch(edges + np.array([-reach, reach]), scanned.landmarks, lean=True):
        start, slack = records["start"], np.maximum(records["length"] - records["span"], 0)
        overlaps = edges[:, 0].searchsorted(start + records["span"] + slack) > edges[:, 1].searchsorted(start - slack)
        records = records[independent(records) & (overlaps | (records["flag"] & UNMAPPED != 0))]
        draws = np.empty(len(records))
        _draw_by_name(data, records, draws)
        kept = draws * bin_bases[records["start"] >> BIN_SHIFT] <= settings.most_depth * BIN_SIZE
        parts.append(as_sequenced(data, records[kept], reference.genome.bases))
        thinned += int(np.count_nonzero(~kept))
    return join_sequences(parts), thinned


@kernel(allocates=False)
def _draw_by_name(data: Bytes, records: Rows, draws: Floats) -> None:
    for index in range(len(records)):
        draws[index] = name_hash(data, records[index]) / 2.0**64
