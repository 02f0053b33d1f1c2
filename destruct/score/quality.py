"""Measure each sample's noise and depth, and give each junction its QUAL."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from destruct.model.arrays import Floats, Ints, Rows, join_rows, within
from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.library import Library
from destruct.resolve.reciprocal import reciprocal_partners
from destruct.resolve.repeats.found import windows_of
from destruct.resolve.witnesses import is_decisive
from destruct.runtime.run import Run
from destruct.scan.stage import Scan
from destruct.score.context import CONTEXT, describe_contexts, in_repeat, in_tandem
from destruct.score.inputs import ScoreInputs
from destruct.score.noise import NoiseFit, Observed, SampleShape, false_calls_allowed, fit_noise
from destruct.score.origin import Origins, weigh_origins
from destruct.score.rules import SAME_LOCUS
from destruct.score.tally import CLIP, DISTANCE_EDGES, INVERSION, KIND_NAMES, Tally, classify, empty_tally, tally_part

_CONTEXTS_PER_UNIT = 2000
_MOST_BINS_SORTED = 1 << 20
_REPORTED_DISTANCES = (0, 256, 4096)


class Assessment(NamedTuple):
    quality: Floats
    noise: NoiseFit
    observed: Observed
    contexts: Rows  # of CONTEXT
    shapes: list[SampleShape]
    usual_depth: Floats  # by sample
    library_noise: list[dict[str, Any]]  # for the summary
    false_calls: float
    origins: Origins
    in_varied_repeat: list[int]  # for each junction, its ends that lie in a repeat of which an allele is called
    alleles: Rows  # of ALLELE: the junctions whose QUAL comes from the assembly of a repeat

    def quality_given(self, informative: Floats | float) -> Floats:
        """With this many fragments for either allele at each junction."""
        quality = self.noise.quality(informative)
        quality[self.alleles["junction"]] = self.alleles["quality"]
        return quality

    def best_quality(self) -> Floats:
        """If no fragment supported the reference."""
        return self.quality_given(self.noise.size)


def assess_junctions(run: Run, inputs: ScoreInputs) -> Assessment:
    scan, evidence, resolved, settings = inputs.scan, inputs.evidence, inputs.resolved, inputs.settings
    junctions, support, alleles = *resolved.load()[:2], resolved.load().repeats.alleles
    rows, samples, library_sample = junctions.rows, len(scan.inputs), evidence.samples.library_sample
    jobs = zip(evidence.parts, evidence.aligned, evidence.first_fragments.tolist(), strict=False)
    tallies = run.map(tally_part, [(*job, resolved, evidence.model.rows) for job in jobs])
    by_library, at_ends = empty_tally(len(scan.libraries)), np.zeros((2, samples, 2 * len(rows)))
    for sample, stored in zip(evidence.part_sample, tallies, strict=True):
        tally, ends, *counts = stored.load()
        by_library = Tally(*map(np.add, by_library, tally))
        at_ends[:, sample, ends] += counts
    lone = Tally(*(np.array([table[library_sample == s].sum(axis=0) for s in range(samples)]) for table in by_library))

    step = min(len(rows) // 2 + 1, _CONTEXTS_PER_UNIT)
    shares = [(resolved, first, first + step, inputs.reference) for first in range(0, len(rows), step)]
    contexts = join_rows([share.load() for share in run.map(describe_contexts, shares)], CONTEXT)

    # QUAL rests on the junction's own fragments as they were seen, not on counts scaled up from a subsample.
    support = support[~np.isin(support["candidate"], alleles["junction"])]
    support = support[is_decisive(rows, support, library_sample[support["library"]], settings.scan.find_duplicates)]
    on_the_base = support["split"] & (rows["slack"] == 0)[support["candidate"]]
    cell = (library_sample[support["library"]] * 2 + on_the_base) * len(rows) + support["candidate"]
    spanning, split = np.bincount(cell, minlength=2 * samples * len(rows)).reshape(samples, 2, len(rows)).swapaxes(0, 1)
    ends = np.abs(np.stack((rows["near"], np.where(rows["far"], rows["far"], rows["near"]))))
    depths = [scanned.depth for scanned in scan.inputs]
    local = np.array([depth.around(ends, 2 * BIN_SIZE).max(axis=0) for depth in depths])
    nearby, leaving = at_ends.reshape(2, samples, len(rows), 2)
    kind, distance = classify(rows["near"], rows["far"])
    kind, distance = (
        np.where(contexts["folded"], INVERSION, kind),
        np.where(contexts["folded"], rows["inserted"], distance),
    )
    observed = Observed(
        kind=kind,
        distance=distance,
        homology=rows["homology"],
        precise=rows["slack"] == 0,
        in_repeat=in_repeat(rows, contexts),
        in_tandem=in_tandem(rows, contexts),
        has_reciprocal=reciprocal_partners(rows, rows) >= 0,
        split=split.astype(np.float64),
        spanning=spanning.astype(np.float64),
        depth=local,
        nearby=nearby.max(axis=2),
        leaving=np.where(rows["far"], leaving.min(axis=2), np.maximum(leaving[:, :, 0] - SAME_LOCUS.chance, 0)),
    )
    shapes = [_shape([each for each in scan.libraries if each.sample == s], depths[s]) for s in range(samples)]
    noise = fit_noise(observed, lone, shapes, settings.score)
    usual = np.array([usual_depth(depth) for depth in depths])
    described = [_describe(counts, library) for counts, library in zip(by_library.counts, scan.libraries, strict=True)]
    believed = noise.quality(np.inf) >= settings.score.min_quality
    assessment = Assessment(
        np.zeros(0),
        noise,
        observed,
        contexts,
        shapes,
        usual,
        described,
        false_calls_allowed(noise.tally, settings.score),
        weigh_origins(
            rows, _broken_at_random(resolved.load().support, scan), evidence.model, believed, observed.has_reciprocal
        ),
        _ends_within(rows, windows_of(alleles, settings.score.min_quality)),
        alleles,
    )
    return assessment._replace(quality=assessment.quality_given(np.inf))


def _ends_within(rows: Rows, windows: Ints) -> list[int]:
    return within(np.abs(np.stack((rows["near"], rows["far"]))), windows).sum(axis=0).tolist()


def usual_depth(depth: Depth) -> float:
    """The depth of the median aligned base, which suits a panel or a slice as well as a genome."""
    bins = np.sort(depth.bin_bases[:: len(depth.bin_bases) // _MOST_BINS_SORTED + 1])
    running = bins.cumsum(dtype=np.int64)
    return float(bins[np.searchsorted(running, running[-1] / 2)]) / BIN_SIZE


def _shape(libraries: Sequence[Library], depth: Depth) -> SampleShape:
    weights = [library.fragments + 1 for library in libraries]
    columns = [(library.mean, library.deviation, library.read_length) for library in libraries]
    return SampleShape(float(depth.bin_bases.sum(dtype=np.int64)), *np.average(columns, 0, weights).tolist())


def _describe(counts: Floats, library: Library) -> dict[str, Any]:
    """Fragments that are abnormal and alone, as a share of all."""
    rates = counts.sum(axis=1) / max(library.fragments, 1)
    described: dict[str, Any] = {name: float(f"{row.sum():.3g}") for name, row in zip(KIND_NAMES, rates, strict=True)}
    columns = np.searchsorted(DISTANCE_EDGES, _REPORTED_DISTANCES)
    described["by_distance"] = {
        name: {
            f"from_{low}": float(f"{rate:.3g}")
            for low, rate in zip(_REPORTED_DISTANCES, np.add.reduceat(row, columns), strict=True)
        }
        for name, row in zip(KIND_NAMES[: CLIP - 1], rates, strict=False)
    }
    return described


def _broken_at_random(support: Rows, scan: Scan) -> Rows:
    """Where primers set a fragment's ends, how far it reaches says nothing of its origin."""
    is_shotgun = np.array([library.kind == "shotgun" for library in scan.libraries])
    return support if is_shotgun.all() else support[is_shotgun[support["library"]]]
