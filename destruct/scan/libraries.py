"""Library models, from the scan's tallies."""

import logging
from collections.abc import Sequence

import numpy as np

from destruct.formats.alignments.header import ReadGroup
from destruct.model.arrays import Floats, Ints
from destruct.model.library import LENGTH_ROWS, LENGTH_STEP, LIBRARY, LOSS_COLUMNS, Library, LibraryTables
from destruct.model.scoring import NATS_PER_SCORE
from destruct.scan.lengths import fit_lengths, normal_lengths
from destruct.scan.sweep import BASES, INWARD, OUTWARD, PAIRED_READS, READS, Plan, Tallies
from destruct.settings.scan import ScanSettings

log = logging.getLogger(__name__)

_SURVEY_LENIENCY = 0.25  # deviations by which the scan gathers more than the survey says, as its sample is small
_PRIOR_READS, _PRIOR_ERROR_RATE = 50, 0.005
_LEAST_DROP = 0.3  # nats that each further mismatch costs, at the least


def name_libraries(groups: Sequence[ReadGroup]) -> tuple[list[str], Plan]:
    """The libraries of one input, and a plan that tells them apart but knows nothing of their pairs yet."""
    of_group = [group.library or group.id for group in groups]
    names = list(dict.fromkeys(of_group))
    if len(names) != 1:
        names.append("unassigned")
    number = {name: place for place, name in enumerate(names)}
    group_library = np.array([*(number[name] for name in of_group), len(names) - 1])
    return names, Plan(group_library, np.zeros(len(names), np.int64), np.zeros(len(names), np.bool_))


def complete_plan(plan: Plan, surveyed: Tallies, settings: ScanSettings) -> Plan:
    pairs = surveyed.lengths.sum(axis=2)
    outward = (pairs[:, OUTWARD] > pairs[:, INWARD]) & (pairs[:, OUTWARD] >= settings.min_pairs)
    models = fit_lengths(surveyed, outward, settings)
    longest = [model.longest - _SURVEY_LENIENCY * model.deviation for model in models]
    return Plan(plan.group_library, np.array(longest, np.int64), outward)


def model_libraries(
    names: Sequence[str], sample: int, plan: Plan, tallies: Tallies, settings: ScanSettings
) -> list[Library]:
    libraries = []
    for number, lengths in enumerate(fit_lengths(tallies, plan.library_outward, settings)):
        reads, paired, bases = (int(tallies.counts[number, column]) for column in (READS, PAIRED_READS, BASES))
        read_length = round(bases / max(reads, 1))
        orientation = "outward" if plan.library_outward[number] else "inward"
        if reads and not paired:
            orientation, lengths = "single", normal_lengths("none", read_length, read_length / 4, settings)
        source, mean, deviation, longest, share = lengths
        fit = (reads - paired // 2, read_length, mean, deviation, longest, share, *_fit_scores(tallies.losses[number]))
        libraries.append(Library(names[number], sample, orientation, source, *fit))
    return libraries


def report_libraries(path: str, libraries: Sequence[Library]) -> None:
    for library in libraries:
        subject = f"{path}, library {library.name}"
        size = f"{library.mean:.0f} ± {library.deviation:.0f}"
        if not library.fragments:
            continue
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
    loss = np.arange(LOSS_COLUMNS)
    expected = _PRIOR_ERROR_RATE * LENGTH_STEP * (np.arange(LENGTH_ROWS)[:, None] + 0.5)
    ratio = expected / (1 + expected)
    counts = losses + _PRIOR_READS * (1 - ratio) * ratio**loss
    # Past the losses that were seen in numbers, go on at the mean slope so far.
    log_share = np.log(counts / counts.sum(axis=1, keepdims=True))
    for row, seen in zip(log_share, losses, strict=True):
        last = max(int(np.argmax(np.append(seen, 0)[1:] < 5)), 1)
        slope = min((row[last] - row[:last].max()) / last, -_LEAST_DROP)
        row[last:] = row[last] + slope * (loss[last:] - last)
    tail = np.logaddexp.accumulate(log_share[:, ::-1], axis=1)[:, ::-1]
    density = np.maximum.accumulate((log_share + _LEAST_DROP * loss)[:, ::-1], axis=1)[:, ::-1] - _LEAST_DROP * loss
    return density - density[:, :1], tail - tail[:, :1]
