"""Gather every kind of evidence from every sample, and find its breakpoints."""

from collections.abc import Mapping, Sequence

import numpy as np

from destruct.callers.intervals.breakpoints import Breakpoint, find_breakpoints
from destruct.callers.intervals.evidence import Evidence, Kind, pool
from destruct.callers.intervals.pairs import pair_evidence
from destruct.callers.intervals.sites import Site, site_evidence
from destruct.callers.intervals.split_files import read_parts, split_file_evidence
from destruct.callers.intervals.splits import split_evidence, splits_of_reads
from destruct.formats.alignments.reader import Alignments
from destruct.model.evidence import Fragments
from destruct.model.genome import Contigs
from destruct.model.library import Library
from destruct.runtime.run import Run, Stored
from destruct.scan.stage import Scan
from destruct.settings.intervals import IntervalsSettings


def pooled_breakpoints(
    run: Run,
    scan: Scan,
    split_files: Mapping[int, Sequence[Alignments]],
    sites: Sequence[Site],
    settings: IntervalsSettings,
) -> list[Breakpoint]:
    """A sample that has `split_files` takes its split reads from them alone, as they may be copies of its own."""
    contigs = scan.inputs[0].alignments.contigs
    with run.stage("intervals") as counts:
        jobs = [
            (part, sample, scan.libraries, sample not in split_files, contigs, settings)
            for sample, scanned in enumerate(scan.inputs)
            for part in scanned.parts
        ]
        parts = run.map(_fragment_evidence, jobs)
        for sample, files in split_files.items():
            units = run.map(read_parts, [(file, unit, settings) for file in files for unit in file.units()])
            parts.append(run.step(split_file_evidence, units, sample, contigs, settings))
        evidence = pool([*map(Stored.load, parts), site_evidence(sites, contigs)])
        breakpoints = find_breakpoints(evidence, len(scan.inputs), contigs, settings)
        by_kind = np.bincount(evidence.items["kind"], minlength=len(Kind)).tolist()
        counts.update(discordant_pairs=by_kind[Kind.PAIR], splits=by_kind[Kind.SPLIT], sites=len(sites))
        counts["breakpoints"] = len(breakpoints)
    return breakpoints


def _fragment_evidence(
    part: Stored[Fragments],
    sample: int,
    libraries: Sequence[Library],
    with_splits: bool,
    contigs: Contigs,
    settings: IntervalsSettings,
) -> Evidence:
    reads = part.load().reads
    found = [
        pair_evidence(reads, number, libraries[number], contigs, settings) for number in np.unique(reads["library"])
    ]
    if with_splits:
        found.append(split_evidence(splits_of_reads(reads, settings), sample, contigs, settings))
    return pool(found)
