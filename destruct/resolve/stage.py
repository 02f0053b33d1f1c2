"""Nominate and assemble candidates, realign the fragments to them, and choose among them."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.cluster.stage import Clusters
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints, Rows, offsets
from destruct.model.evidence import Fragments
from destruct.model.genome import oriented_shares
from destruct.model.library import LibraryTables
from destruct.model.links import Aligned
from destruct.resolve.assemble import Assemblies, assemble, join_assemblies
from destruct.resolve.candidates import Candidates, is_reportable, merge_candidates, tabulate, uncrowded
from destruct.resolve.choose import Resolved, Samples, choose
from destruct.resolve.interpret import Exit, interpret, loose_ends
from destruct.resolve.nominate import nominate, nominate_lone
from destruct.resolve.pool import gather_pools
from destruct.resolve.realign import realign_part
from destruct.runtime.run import Run, Stored
from destruct.scan.stage import Totals
from destruct.settings.core import CallSettings
from destruct.settings.resolve import ResolveSettings

log = logging.getLogger(__name__)

_TAILS_PER_UNIT = 1_000_000
_SHARES_PER_GIGABASE = 4  # whose contigs are placed in one pass over the reference


class Evidence(NamedTuple):
    """All inputs' abnormal fragments, before and after realignment to the reference."""

    parts: list[Stored[Fragments]]
    aligned: list[Stored[Aligned]]
    part_sample: list[int]
    model: LibraryTables
    samples: Samples
    totals: list[Stored[Totals]]  # of each input

    @property
    def longest(self) -> int:
        return int(self.model.rows["longest"].max())

    @property
    def first_fragments(self) -> Ints:
        return offsets(np.array([len(part.load().explanations) for part in self.aligned]))


class Suggestions(NamedTuple):
    """Candidates from outside the core, and sorted intervals of oriented coordinates in which to assemble."""

    candidates: Candidates
    loci: Ints


def find_candidates(
    run: Run,
    evidence: Evidence,
    clusters: Sequence[Stored[Clusters]],
    suggestions: Suggestions,
    reference: Reference,
    settings: CallSettings,
) -> Stored[Candidates]:
    with run.stage("nominate") as counts:
        tables = run.map(nominate, [(share, settings.resolve.max_nominations) for share in clusters])
        tables += run.map(nominate_lone, [(share, tuple(tables), evidence.aligned) for share in clusters])
        tails = sum(len(part.load().tails) for part in evidence.aligned)
        shares = oriented_shares(reference.contigs, 2 + tails // _TAILS_PER_UNIT) if settings.resolve.assemble else []
        fixed = evidence.parts, evidence.aligned, evidence.longest, suggestions.loci, reference, settings.resolve
        contigs = run.map(assemble_share, [(*share, *fixed) for share in shares])
        step = max(1, _SHARES_PER_GIGABASE * len(reference.genome.bases) // 10**9)
        groups = [contigs[first : first + step] for first in range(0, len(contigs), step)]
        placed = run.map(
            place_contigs, [(group, reference, settings.align.genome_wide, settings.resolve) for group in groups]
        )
        nominated = run.step(_gather_candidates, tables, placed, suggestions.candidates, reference, settings.resolve)
        counts["contigs"] = sum(len(share.load().ends) for share in contigs)
        counts["candidates"] = len(nominated.load().rows)
    return nominated


def realign(
    run: Run, evidence: Evidence, nominated: Stored[Candidates], reference: Reference, settings: ResolveSettings
) -> list[Stored[Rows]]:
    normal = evidence.samples.is_normal[evidence.part_sample].tolist()
    jobs = zip(evidence.parts, evidence.aligned, evidence.first_fragments.tolist(), normal, strict=False)
    return run.map(realign_part, [(*job, nominated, reference, evidence.model, settings) for job in jobs])


def resolve_junctions(
    run: Run, evidence: Evidence, nominated: Stored[Candidates], reference: Reference, settings: CallSettings
) -> Stored[Resolved]:
    with run.stage("resolve") as counts:
        realigned = realign(run, evidence, nominated, reference, settings.resolve)
        fixed = (
            int(evidence.first_fragments[-1]),
            evidence.samples,
            evidence.totals,
            evidence.longest,
            reference.contigs.primary_stretches,
            settings.scan.find_duplicates,
        )
        resolved = run.step(choose, nominated, realigned, *fixed, settings.resolve)
        junctions, support, _, explained = resolved.load()
        counts.update(junctions=len(junctions.rows), supporting_fragments=int(explained.sum()))
        if subsampled := len(np.unique(support["candidate"][support["weight"] > 1])):
            log.warning("%s junctions lie in pile-ups; their counts are scaled up from a subsample", f"{subsampled:,}")
    return resolved


def assemble_share(
    low: int,
    high: int,
    parts: Sequence[Stored[Fragments]],
    aligned: Sequence[Stored[Aligned]],
    longest: int,
    hinted: Ints,
    reference: Reference,
    settings: ResolveSettings,
) -> Assemblies:
    return assemble(reference.genome.bases, gather_pools(parts, aligned, low, high, longest, hinted), settings)


def place_contigs(
    shares: Sequence[Stored[Assemblies]], reference: Reference, genome_wide: bool, settings: ResolveSettings
) -> tuple[Candidates, list[Exit]]:
    """The junctions in some contigs, and where those leave the reference."""
    assemblies = join_assemblies([share.load() for share in shares])
    candidates, exits = interpret(reference.genome, assemblies, genome_wide, settings)
    return tabulate(candidates), exits


def _gather_candidates(
    tables: Sequence[Stored[Candidates]],
    placed: Sequence[Stored[tuple[Candidates, list[Exit]]]],
    suggested: Candidates,
    reference: Reference,
    settings: ResolveSettings,
) -> Candidates:
    shares = [share.load() for share in placed]
    loose = tabulate(
        list(loose_ends(reference.genome.bases, [each for share in shares for each in share[1]], settings))
    )
    merged = merge_candidates([*(table.load() for table in tables), *(share[0] for share in shares), loose])
    merged = merged.take(np.flatnonzero(is_reportable(merged.rows, settings.min_size)))
    kept = uncrowded(merged.rows)
    if dropped := len(kept) - int(kept.sum()):
        log.info("%s weak candidates in crowded places were left out, to bound the work there", f"{dropped:,}")
    return merge_candidates([merged.take(np.flatnonzero(kept)), suggested])
