"""Library models, from the scan's tallies."""

import logging
from collections.abc import Sequence

import numpy as np

from destruct.model.arrays import Floats, Ints
from destruct.model.library import LENGTH_ROWS, LENGTH_STEP, LIBRARY, LOSS_COLUMNS, Library, LibraryTables, kind_told
from destruct.model.scoring import NATS_PER_SCORE
from destruct.scan.lengths import fit_lengths, normal_lengths
from destruct.scan.plan import BY_UMI
from destruct.scan.rules import LIBRARY_KIND, MASKED_REFERENCE, SCORE_MODEL
from destruct.scan.survey import Survey
from destruct.scan.sweep import BASES, CLIPPED_OVERLAPS, ON_UNKNOWN, PAIRED_READS, READS, Tallies
from destruct.settings.scan import ScanSettings

log = logging.getLogger(__name__)


def model_libraries(survey: Survey, sample: int, tallies: Tallies, settings: ScanSettings) -> list[Library]:
    libraries, plan = [], survey.plan
    for number, lengths in enumerate(fit_lengths(tallies, plan.library_outward, survey.kinds, settings)):
        reads, paired, bases, overlaps = tallies.counts[number, [READS, PAIRED_READS, BASES, CLIPPED_OVERLAPS]].tolist()
        read_length = round(bases / max(reads, 1))
        orientation = "outward" if plan.library_outward[number] else "inward"
        if reads and not paired:
            orientation, lengths = "single", normal_lengths("none", read_length, read_length / 4, settings)
        source, mean, deviation, longest, share = lengths
        fit = (reads - paired // 2, read_length, mean, deviation, longest, share, *_fit_scores(tallies.losses[number]))
        umis, clipped = bool(plan.library_molecules[number] == BY_UMI), overlaps > LIBRARY_KIND.clipped_share * reads
        kind = survey.kinds[number], umis, clipped, _masked_share(survey, tallies)
        libraries.append(Library(survey.names[number], sample, orientation, source, *fit, *kind))
    return libraries


def _masked_share(survey: Survey, tallies: Tallies) -> float:
    """Of all an input's libraries together, since they were aligned to one reference."""
    reads, on_unknown = tallies.counts[:, [READS, ON_UNKNOWN]].sum(axis=0).tolist()
    masked = on_unknown * (1 - survey.edge_share)
    is_many = masked >= max(MASKED_REFERENCE.share * reads, MASKED_REFERENCE.least_reads)
    return round(masked / reads, 4) if is_many else 0.0


def report_libraries(path: str, libraries: Sequence[Library], settings: ScanSettings) -> None:
    if masked := max(library.masked_share for library in libraries):
        log.warning(
            "%s: %.1f%% of its reads lie where the reference is masked with N, so they were aligned to one that is "
            "not. Junctions in or beside masked bases will be missed or misplaced. Give the FASTA that they were "
            "aligned to",
            path,
            100 * masked,
        )
    for library in libraries:
        subject = f"{path}, library {library.name}"
        size = f"{library.mean:.0f} ± {library.deviation:.0f}"
        if not library.fragments:
            continue
        told = kind_told(library.kind, library.umis, library.clipped_overlaps)
        log.info("%s: %s%s", subject, told, " (the kind was given)" * (settings.library_kind != "auto"))
        if library.orientation == "single":
            log.warning("%s: the reads are single-ended, so only split and clipped reads are evidence", subject)
        elif library.source in ("assumed", "pooled"):
            origin = "the file's other libraries" if library.source == "pooled" else "a default"
            remedy = "Give --fragment-size to choose another"
            log.warning(
                "%s: too few pairs to learn the fragment size; using %s from %s. %s", subject, size, origin, remedy
            )
        else:
            facing = "mate pairs, facing outward; " if library.orientation == "outward" else ""
            log.info("%s: %sfragments of %s bases (%s)", subject, facing, size, library.source)


def library_tables(libraries: Sequence[Library], discordance_cost: int) -> LibraryTables:
    rows = np.array([(library.mean, library.deviation, library.longest) for library in libraries], LIBRARY)
    length_score = np.full((len(libraries), 2 * int(rows["longest"].max())), -discordance_cost)
    for library, scores in zip(libraries, length_score, strict=True):
        window = np.ones(max(1, round(library.deviation / 4)))
        share = np.convolve(library.length_share, window, "same")[: library.longest + 1]
        peak = int(share.argmax())
        odds = np.log(np.maximum(share, 1e-12) / share[peak]) / NATS_PER_SCORE
        odds[peak:] = np.maximum.accumulate(odds[peak:][::-1])[::-1]
        odds[:peak] = np.maximum.accumulate(odds[:peak])
        # Any concordant length beats a chimera well; beyond the longest, the odds fade over two deviations.
        scores[1 : len(odds)] = np.maximum(odds[1:], -discordance_cost / 3).round()
        beyond = np.arange(len(scores) - len(odds)) / (2 * library.deviation)
        scores[len(odds) :] = -(discordance_cost * np.minimum(1 / 3 + beyond * 2 / 3, 1)).round()
    density = np.array([library.score_log_density for library in libraries])
    return LibraryTables(rows, length_score, density, np.array([library.score_log_tail for library in libraries]))


def _fit_scores(losses: Ints) -> tuple[Floats, Floats]:
    """The distribution of score lost, by aligned length: smoothed by a prior, and falling with every mismatch."""
    loss, drop = np.arange(LOSS_COLUMNS), SCORE_MODEL.least_drop
    expected = SCORE_MODEL.prior_error_rate * LENGTH_STEP * (np.arange(LENGTH_ROWS)[:, None] + 0.5)
    ratio = expected / (1 + expected)
    counts = losses + SCORE_MODEL.prior_reads * (1 - ratio) * ratio**loss
    # Past the losses that were seen in numbers, go on at the mean slope so far.
    log_share = np.log(counts / counts.sum(axis=1, keepdims=True))
    for row, seen in zip(log_share, losses, strict=True):
        last = max(int(np.argmax(np.append(seen, 0)[1:] < SCORE_MODEL.least_seen)), 1)
        slope = min((row[last] - row[:last].max()) / last, -drop)
        row[last:] = row[last] + slope * (loss[last:] - last)
    tail = np.logaddexp.accumulate(log_share[:, ::-1], axis=1)[:, ::-1]
    density = np.maximum.accumulate((log_share + drop * loss)[:, ::-1], axis=1)[:, ::-1] - drop * loss
    return density - density[:, :1], tail - tail[:, :1]
