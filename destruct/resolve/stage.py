"""Nominate and assemble candidates, realign the fragments to them, and choose among them."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.cluster.stage import Clusters
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints, Rows, offsets
from destruct.model.genome import oriented_shares
from destruct.model.library import LibraryTables
from destruct.model.links import Aligned
from destruct.resolve.assemble import Assemblies, assemble, join_assemblies
from destruct.resolve.candidates import Candidates, tabulate
from destruct.resolve.choose import Resolved, Samples, StoredBackground, choose_stored
from destruct.resolve.interpret import Exit, interpret, loose_ends
from destruct.resolve.nominate import Nominations, nominate, nominate_lone
from destruct.resolve.pool import gather_pools
from destruct.resolve.realign import realign_part
from destruct.resolve.rules import (
    EXPLAINED_ELSEWHERE,
    INTO_INSERTION,
    NO_SUPPORT,
    ONE_STRAND,
    SAME_ALLELE,
    TOO_FEW_FRAGMENTS,
    UNBRIDGED,
)
from destruct.resolve.screen import screen
from destruct.rules import Account, count_codes
from destruct.runtime.run import Run, Stored
from destruct.scan.parts import Part
from destruct.scan.stage import Scan, Totals
from destruct.settings.core import CallSettings
from destruct.settings.resolve import ResolveSettings

log = logging.getLogger(__name__)

_TAILS_PER_UNIT = 1_000_000
_SHARES_PER_GIGABASE = 4  # whose contigs are placed in one pass over the reference


class Evidence(NamedTuple):
    """All inputs' abnormal fragments, before and after realignment to the reference."""

    parts: list[Part]
    aligned: list[Stored[Aligned]]
    part_sample: list[int]
    model: LibraryTables
    samples: Samples
    totals: list[Stored[Totals]]  # of each input
    scan: Scan | None = None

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


class Gathered(NamedTuple):
    candidates: Candidates
    removed: Rows  # of REMOVED, without what a cluster or a lone fragment did not put forward
    account: Account


class Nominated(NamedTuple):
    candidates: Stored[Candidates]
    gathered: Stored[Gathered]


def find_candidates(
    run: Run,
    evidence: Evidence,
    clusters: Sequence[Stored[Clusters]],
    suggestions: Suggestions,
    reference: Reference,
    settings: CallSettings,
) -> Nominated:
    with run.stage("nominate") as counts:
        tables = run.map(nominate, [(share, settings.resolve.max_nominations) for share in clusters])
        tables += run.map(nominate_lone, [(share, tuple(tables), evidence.aligned) for share in clusters])
        tails = sum(len(part.load().tails) for part in evidence.aligned)
        shares = oriented_shares(reference.contigs, 2 + tails // _TAILS_PER_UNIT) if settings.resolve.assemble else []
        fixed = evidence.parts, evidence.aligned, evidence.longest, suggestions.loci, reference, settings.resolve
        contigs = run.map(assemble_share, [(share, *fixed) for share in shares])
        step = max(1, _SHARES_PER_GIGABASE * len(reference.genome.bases) // 10**9)
        groups = [contigs[first : first + step] for first in range(0, len(contigs), step)]
        placed = run.map(
            place_contigs, [(group, reference, settings.align.genome_wide, settings.resolve) for group in groups]
        )
        gathered = run.step(_gather_candidates, tables, placed, suggestions.candidates, reference, settings.resolve)
        nominated = run.step(_candidates_of, gathered)
        run.record_account(gathered.load().account)
        counts["contigs"] = sum(len(share.load().ends) for share in contigs)
        counts["candidates"] = len(nominated.load().rows)
    return Nominated(nominated, gathered)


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
        fragments = int(evidence.first_fragments[-1])
        background = StoredBackground(reference, evidence.totals, evidence.longest, evidence.samples, fragments)
        resolved = run.step(choose_stored, nominated, realigned, background, settings)
        junctions, support, _, explained, removed = resolved.load()
        rules = (NO_SUPPORT, INTO_INSERTION, ONE_STRAND, UNBRIDGED, EXPLAINED_ELSEWHERE, TOO_FEW_FRAGMENTS, SAME_ALLELE)
        entered = len(nominated.load().rows)
        run.record_account(
            Account("resolve", "candidates", entered, count_codes(rules, removed["rule"]), len(junctions.rows))
        )
        counts.update(junctions=len(junctions.rows), supporting_fragments=int(explained.sum()))
        if subsampled := len(np.unique(support["candidate"][support["weight"] > 1])):
            log.warning("%s junctions lie in pile-ups; their counts are scaled up from a subsample", f"{subsampled:,}")
    return resolved


def assemble_share(
    share: tuple[int, int],
    parts: Sequence[Part],
    aligned: Sequence[Stored[Aligned]],
    longest: int,
    hinted: Ints,
    reference: Reference,
    settings: ResolveSettings,
) -> Assemblies:
    return assemble(reference.genome.bases, gather_pools(parts, aligned, *share, longest, hinted), settings)


def place_contigs(
    shares: Sequence[Stored[Assemblies]], reference: Reference, genome_wide: bool, settings: ResolveSettings
) -> tuple[Candidates, list[Exit]]:
    """The junctions in some contigs, and where those leave the reference."""
    assemblies = join_assemblies([share.load() for share in shares])
    candidates, exits = interpret(reference.genome, assemblies, genome_wide, settings)
    return tabulate(candidates), exits


def _gather_candidates(
    tables: Sequence[Stored[Nominations]],
    placed: Sequence[Stored[tuple[Candidates, list[Exit]]]],
    suggested: Candidates,
    reference: Reference,
    settings: ResolveSettings,
) -> Gathered:
    nominations, shares = [table.load() for table in tables], [share.load() for share in placed]
    exits = [each for share in shares for each in share[1]]
    loose = tabulate(list(loose_ends(reference.genome.bases, exits, settings)))
    found = [*(each.candidates for each in nominations), *(share[0] for share in shares), loose]
    candidates, removed, counts = screen(found, suggested, settings.min_size)
    earlier: Counter[str] = Counter()
    for each in nominations:
        earlier.update(each.removed)
    entered = earlier.total() + sum(len(table.rows) for table in (*found, suggested))
    return Gathered(
        candidates, removed, Account("nominate", "candidates", entered, {**earlier, **counts}, len(candidates.rows))
    )


def _candidates_of(gathered: Stored[Gathered]) -> Candidates:
    return gathered.load().candidates
