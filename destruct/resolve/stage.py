"""Nominate and assemble candidates, realign the fragments to them, and choose among them."""

import logging
from collections import Counter
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from destruct.cluster.stage import Clusters
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Ints, Rows, join_rows, offsets, sparse_shares
from destruct.model.library import LibraryTables
from destruct.model.links import Aligned
from destruct.model.sequences import Sequences, pack
from destruct.resolve.assemble import Assemblies, assemble, join_assemblies
from destruct.resolve.candidates import CANDIDATE, Candidates, join_candidates, tabulate
from destruct.resolve.choose import Resolved, Samples, StoredBackground, choose
from destruct.resolve.interpret import Exit, interpret, loose_ends, open_exits
from destruct.resolve.long_insertions import grow_in_input, longest_of
from destruct.resolve.nominate import Nominations, nominate, nominate_lone
from destruct.resolve.pool import Input, gather_pools
from destruct.resolve.realign import Share, count_anchors, realign_part
from destruct.resolve.repeats.found import windows_of
from destruct.resolve.repeats.rules import IN_HAPLOTYPE, IN_SATELLITE, TOLD_BY_REPEAT
from destruct.resolve.repeats.stage import Findings, assemble_repeats, in_haplotypes
from destruct.resolve.rules import (
    EXPLAINED_ELSEWHERE,
    INTO_INSERTION,
    NO_SUPPORT,
    ONE_STRAND,
    OTHER_JUNCTION,
    SAME_ALLELE,
    TOO_FEW_FRAGMENTS,
    UNBRIDGED,
)
from destruct.resolve.screen import REMOVED, Screened, screen, thin_repeats, thin_satellites
from destruct.resolve.support import SUPPORT
from destruct.rules import Account, count_codes
from destruct.runtime.run import Run, Stored
from destruct.scan.parts import Part
from destruct.scan.stage import Scan, Totals
from destruct.settings.core import CallSettings
from destruct.settings.resolve import ResolveSettings

log = logging.getLogger(__name__)

_TAILS_PER_UNIT, _LEAST_SHARES = (100_000, 500_000), 16
_PASSES_PER_GIGABASE = 4  # over the reference, in which the contigs are placed
_REMOVING = (
    IN_SATELLITE,
    TOLD_BY_REPEAT,
    NO_SUPPORT,
    INTO_INSERTION,
    ONE_STRAND,
    UNBRIDGED,
    EXPLAINED_ELSEWHERE,
    TOO_FEW_FRAGMENTS,
    SAME_ALLELE,
)


Placed = Stored[tuple[Candidates, list[Exit]]]  # of `place_contigs`


class Evidence(NamedTuple):
    """All inputs' abnormal fragments, before and after realignment to the reference."""

    parts: list[Part]
    aligned: list[Stored[Aligned]]
    part_sample: list[int]
    model: LibraryTables
    samples: Samples
    totals: list[Stored[Totals]]  # of each input
    scan: Scan

    @property
    def longest(self) -> int:
        return int(self.model.rows["longest"].max())

    @property
    def inputs(self) -> list[Input]:
        places = [np.flatnonzero(np.equal(self.part_sample, sample)) for sample in range(len(self.totals))]
        return [Input([self.parts[i] for i in own], [self.aligned[i] for i in own]) for own in places]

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
        shares = _assembly_shares(evidence.aligned) if settings.resolve.assemble else []
        fixed = evidence.inputs, evidence.longest, suggestions.loci, reference, settings.resolve
        contigs = run.map(assemble_share, [(share, *fixed) for share in shares])
        step = -(-len(contigs) // (2 + _PASSES_PER_GIGABASE * len(reference.genome.bases) // 10**9)) or 1
        groups = [contigs[first : first + step] for first in range(0, len(contigs), step)]
        placed = run.map(
            place_contigs, [(group, reference, settings.align.genome_wide, settings.resolve) for group in groups]
        )
        loose = _loose_ends(run, placed, evidence.scan, reference, settings.resolve)
        gathered = run.step(_gather_candidates, tables, placed, loose, suggestions.candidates, settings.resolve)
        nominated = run.step(_candidates_of, gathered)
        run.record_account(gathered.load().account)
        counts["contigs"] = sum(len(share.load().ends) for share in contigs)
        counts["candidates"] = len(nominated.load().rows)
        run.release([*clusters, *tables, *contigs, *placed])
    return Nominated(nominated, gathered)


def _loose_ends(
    run: Run, placed: Sequence[Placed], scan: Scan, reference: Reference, settings: ResolveSettings
) -> Stored[Candidates]:
    """A run on regions is meant to be quick, so it does not read the unplaced pairs."""
    exits = run.step(_open_exits, placed, settings)
    tails = run.step(_tails_of, exits)
    inputs = scan.inputs if scan.covered is None and tails.load().total else ()
    grown = run.map(grow_in_input, [(tails, each.alignments, each.parts, settings.max_divergence) for each in inputs])
    return run.step(_join_exits, placed, exits, grown, reference, settings)


def _all_exits(placed: Sequence[Placed]) -> list[Exit]:
    return [each for share in placed for each in share.load()[1]]


def _open_exits(placed: Sequence[Placed], settings: ResolveSettings) -> list[Exit]:
    return open_exits(_all_exits(placed), settings)


def _tails_of(exits: Stored[list[Exit]]) -> Sequences:
    return pack([np.frombuffer(each.tail[: each.confirmed], np.uint8) for each in exits.load()])


def _join_exits(
    placed: Sequence[Placed],
    exits: Stored[list[Exit]],
    grown: Sequence[Stored[Sequences]],
    reference: Reference,
    settings: ResolveSettings,
) -> Candidates:
    tails = zip(exits.load(), longest_of([each.load() for each in grown]), strict=True) if grown else ()
    longer = {each: tail.tobytes() for each, tail in tails if len(tail) > len(each.tail)}
    return tabulate(list(loose_ends(reference.genome.bases, _all_exits(placed), settings, longer)))


def realign(
    run: Run,
    evidence: Evidence,
    nominated: Stored[Candidates],
    reference: Reference,
    settings: ResolveSettings,
    settled: Sequence[Stored[Bools]] = (),
) -> list[Stored[Rows]]:
    """The support in each part, from all its fragments but those that are `settled`."""
    normal = evidence.samples.is_normal[evidence.part_sample].tolist()
    counted = run.map(count_anchors, [(nominated, each.aligned, evidence.longest) for each in evidence.inputs])
    anchors = [counted[sample] for sample in evidence.part_sample]
    firsts = evidence.first_fragments.tolist()
    shares = map(Share, evidence.parts, evidence.aligned, firsts, normal, anchors, settled or repeat(None))
    return run.map(realign_part, [(share, nominated, reference, evidence.model, settings) for share in shares])


def resolve_junctions(
    run: Run, evidence: Evidence, nominated: Stored[Candidates], reference: Reference, settings: CallSettings
) -> Stored[Resolved]:
    with run.stage("repeats") as counts:
        is_normal = evidence.samples.is_normal
        findings = assemble_repeats(run, evidence.scan, is_normal, nominated, reference, settings.resolve)
        settled = run.map(in_haplotypes, [(part, findings) for part in evidence.parts])
        run.count_rules("repeats", {IN_HAPLOTYPE.name: sum(int(each.load().sum()) for each in settled)})
        counts.update(alleles=len(findings.load().junctions.rows))
    with run.stage("resolve") as counts:
        thinned = run.step(_thinned, nominated, findings, settings.score.min_quality)
        tried = run.step(_candidates_of, thinned)
        realigned = realign(run, evidence, tried, reference, settings.resolve, settled)
        fragments = int(evidence.first_fragments[-1])
        background = StoredBackground(reference, evidence.totals, evidence.longest, evidence.samples, fragments)
        resolved = run.step(_choose, thinned, realigned, findings, settled, background, settings)
        run.release([*realigned, tried, thinned])
        found = resolved.load()
        removed, left = count_codes(_REMOVING, found.removed["rule"]), len(found.junctions.rows)
        added = {"alleles of repeats": len(found.repeats.alleles)}
        run.record_account(Account("resolve", "candidates", len(nominated.load().rows), removed, left, added))
        run.count_rules("resolve", {OTHER_JUNCTION.name: found.strays})
        counts.update(junctions=left, supporting_fragments=int(found.explained.sum()))
        if subsampled := len(np.unique(found.support["candidate"][found.support["weight"] > 1])):
            log.warning("%s junctions lie in pile-ups; their counts are scaled up from a subsample", f"{subsampled:,}")
    return resolved


def _thinned(nominated: Stored[Candidates], findings: Stored[Findings], min_quality: float) -> Screened:
    found = findings.load()
    first = thin_satellites(nominated.load(), found.satellites)
    second = thin_repeats(first.candidates, windows_of(found.repeats.alleles, min_quality), found.breaks)
    return Screened(
        second.candidates, join_rows([first.removed, second.removed], REMOVED), first.counts | second.counts
    )


def _choose(
    thinned: Stored[Screened],
    realigned: Sequence[Stored[Rows]],
    findings: Stored[Findings],
    settled: Sequence[Stored[Bools]],
    background: StoredBackground,
    settings: CallSettings,
) -> Resolved:
    """The junctions of the set cover, and after them the alleles of repeats."""
    found = findings.load()
    tried, untried, _ = thinned.load()
    tried = tried._replace(rows=join_rows([tried.rows], CANDIDATE))
    # The run's largest table gets no name here, so that it is freed once `choose` has sorted it.
    chosen = choose(tried, join_rows([part.load() for part in realigned], SUPPORT), background.load(), settings)
    support, alleles = found.support.copy(), found.repeats.alleles.copy()
    support["candidate"] += len(chosen.junctions.rows)
    alleles["junction"] += len(chosen.junctions.rows)
    return chosen._replace(
        junctions=join_candidates([chosen.junctions, found.junctions]),
        support=join_rows([chosen.support, support], SUPPORT),
        explained=chosen.explained | np.concatenate([each.load() for each in settled]),
        removed=join_rows([untried, chosen.removed], REMOVED),
        repeats=found.repeats._replace(alleles=alleles),
    )


def _assembly_shares(aligned: Sequence[Stored[Aligned]]) -> list[tuple[int, int]]:
    ends = [part.load().tails["end"] for part in aligned]
    return sparse_shares(ends, int(np.clip(sum(map(len, ends)) // _LEAST_SHARES, *_TAILS_PER_UNIT)))


def assemble_share(
    share: tuple[int, int],
    inputs: Sequence[Input],
    longest: int,
    hinted: Ints,
    reference: Reference,
    settings: ResolveSettings,
) -> Assemblies:
    return assemble(reference.genome.bases, gather_pools(inputs, *share, longest, hinted), settings)


def place_contigs(
    shares: Sequence[Stored[Assemblies]], reference: Reference, genome_wide: bool, settings: ResolveSettings
) -> tuple[Candidates, list[Exit]]:
    """The junctions in some contigs, and where those leave the reference."""
    assemblies = join_assemblies([share.load() for share in shares])
    candidates, exits = interpret(reference.genome, assemblies, genome_wide, settings)
    return tabulate(candidates), exits


def _gather_candidates(
    tables: Sequence[Stored[Nominations]],
    placed: Sequence[Placed],
    loose: Stored[Candidates],
    suggested: Candidates,
    settings: ResolveSettings,
) -> Gathered:
    nominations, shares = [table.load() for table in tables], [share.load() for share in placed]
    found = [*(each.candidates for each in nominations), *(share[0] for share in shares), loose.load()]
    candidates, removed, counts = screen(found, suggested, settings.min_size)
    earlier: Counter[str] = Counter()
    for each in nominations:
        earlier.update(each.removed)
    entered = earlier.total() + sum(len(table.rows) for table in (*found, suggested))
    return Gathered(
        candidates, removed, Account("nominate", "candidates", entered, {**earlier, **counts}, len(candidates.rows))
    )


def _candidates_of(gathered: Stored[Gathered] | Stored[Screened]) -> Candidates:
    return gathered.load().candidates
