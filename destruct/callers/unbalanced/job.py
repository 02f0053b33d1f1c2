"""`destruct unbalanced`, from files to files."""

import logging
from collections.abc import Sequence
from pathlib import Path

from destruct.callers.unbalanced.clusters import Cluster
from destruct.callers.unbalanced.inputs import NamedReads, load_reads, open_source
from destruct.callers.unbalanced.method import SIDES, Side, prepare
from destruct.callers.unbalanced.outputs import write_clusters
from destruct.callers.unbalanced.placement import write_placements
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.units import StoredComparer, clusters_in_units
from destruct.formats.alignments.checks import refuse_repeats
from destruct.formats.fasta.reference import load_reference
from destruct.runtime.run import Run, RunOptions, Stored, start_run
from destruct.settings.all import Settings
from destruct.settings.inputs import InputSettings
from destruct.settings.resolve import ResolveSettings
from destruct.settings.unbalanced import UnbalancedSettings

log = logging.getLogger(__name__)


def compare_files(
    target: Sequence[Path],
    control: Sequence[Path],
    reference_path: Path | None,
    settings: UnbalancedSettings,
    shared: Settings,
    options: RunOptions,
) -> None:
    input_settings = shared.get(InputSettings)
    with start_run(options) as run:
        run.record_settings(settings, input_settings)
        refuse_repeats([*target, *control])
        sources = [
            [open_source(path, reference_path, run.work, input_settings) for path in side] for side in (target, control)
        ]
        reference = None if reference_path is None else load_reference(reference_path, run.work)
        with run.stage("read") as counts:
            stored = run.map(load_reads, [(side, reference, run.work) for side in sources])
            samples = [each.load() for each in stored]
            counts.update({f"{side}_reads": sample.reads.total for side, sample in zip(SIDES, samples, strict=True)})
        clusters = _find_clusters(run, stored, settings)
        write_clusters(run.staging, samples, clusters)
        if reference is not None:
            with run.stage("place") as counts:
                min_size = shared.get(ResolveSettings).min_size
                counts.update(write_placements(run.staging, clusters, reference.genome, min_size))


def _find_clusters(run: Run, stored: Sequence[Stored[NamedReads]], settings: UnbalancedSettings) -> list[list[Cluster]]:
    samples, resources = [each.load() for each in stored], Resources.of(settings, run.work)
    comparer = StoredComparer(run, stored, resources)
    run.summary["samples"] = {side: {"reads": each.reads.total} for side, each in zip(SIDES, samples, strict=True)}
    with run.stage("index") as counts:
        prepared = prepare([sample.reads for sample in samples], settings, comparer)
        if prepared is None:
            return [[] for _ in SIDES]
        comparison, sides = prepared
        counts.update(subreads=int(comparison.counts.sum()), distinct_subreads=len(comparison.counts))
        counts["tables_on_disk"] = len(comparer.tables)
    run.summary["step"] = comparison.cutter.step
    for name, side in zip(SIDES, sides, strict=True):
        run.summary["samples"][name].update(_report(name, side, settings))
    with run.stage("compare") as counts:
        unbalanced = comparison.unbalanced([side.thresholds for side in sides])
        run.release(comparer.tables)
        clusters = clusters_in_units(run, stored, unbalanced, comparison.cutter, settings)
        counts.update({f"{side}_clusters": len(found) for side, found in zip(SIDES, clusters, strict=True)})
    return clusters


def _report(name: str, side: Side, settings: UnbalancedSettings) -> dict[str, float]:
    model, (min_degree, max_ratio) = side.model, side.thresholds
    figures = {
        "depth": side.depth,
        "error_rate": model.error_rate,
        "mean_degree": model.mean_degree(),
        "T_m": model.true_rate(min_degree),
        "F_m": model.false_rate(min_degree),
    }
    message = "%s: depth %.1f, error rate %.2g, mean degree %.1f; T_m %.3f and F_m %.1e at M = %d"
    log.info(message, name, *figures.values(), min_degree)
    if model.mean_degree() < settings.shallow_degree:
        message = (
            "The %s's mean degree is only %.1f: its breakpoints may be missed, and its gaps will look like the other's"
        )
        log.warning(message, name, model.mean_degree())
    rounded = {key: float(f"{value:.4g}") for key, value in {**figures, "max_ratio": max_ratio}.items()}
    return {**rounded, "min_degree": min_degree}
