"""Choose the repeat loci, assemble each, and note the fragments that their haplotypes explain."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Bytes, Floats, Hashes, Ints, Rows, join_rows, offsets, within
from destruct.model.depth import BIN_SIZE
from destruct.model.genome import SPACER, Contigs
from destruct.model.library import Library
from destruct.model.sorting import distinct, is_among
from destruct.resolve.candidates import Candidates, join_candidates, tabulate
from destruct.resolve.repeats.alleles import Assembled, assemble_locus
from destruct.resolve.repeats.fit import flank_starts, make_pile
from destruct.resolve.repeats.found import ALLELE, COLUMNS, Repeats, windows_of
from destruct.resolve.repeats.loci import Loci, Signs, break_places, find_loci, lone_breaks
from destruct.resolve.repeats.reads import LocusReads, gather_reads, strayed_mates
from destruct.resolve.repeats.rules import HAPLOTYPE_FIT, LOCUS_DROPS, UNEVEN_FLANKS, UNFIT_DEPTH
from destruct.resolve.support import SUPPORT
from destruct.rules import Account, Rule
from destruct.runtime.run import Run, Stored
from destruct.scan.parts import Part
from destruct.scan.stage import InputScan, Scan
from destruct.settings.resolve import ResolveSettings

_LOCI_PER_UNIT = 48
_BASES_PER_SHARE = 100_000_000


class Findings(NamedTuple):
    repeats: Repeats  # each allele's `junction` is its place in `junctions`
    junctions: Candidates
    support: Rows  # of SUPPORT, by junction
    explained: Hashes  # the names of the fragments that fit a haplotype, sorted
    removed: dict[str, int]  # loci, by rule
    satellites: Ints = np.zeros((0, 2), np.int64)  # sorted, half-open intervals
    breaks: Ints = np.zeros(0, np.int64)  # of `break_places`, in the loci that have alleles


class Donor(NamedTuple):
    """What a locus needs to know of one sample."""

    searched: bool  # whether its haplotypes are sought: it is no tumour, and all libraries are plain pairs
    lengths: Floats  # as in `Pile`
    read_length: float
    mean_length: float


def no_findings(samples: int) -> Findings:
    return _tabulated([], samples, {})


def assemble_repeats(
    run: Run,
    scan: Scan,
    is_normal: Bools,
    nominated: Stored[Candidates],
    reference: Reference,
    settings: ResolveSettings,
) -> Stored[Findings]:
    donors = donors_of(scan.libraries, is_normal)
    donors = donors if settings.assemble else [donor._replace(searched=False) for donor in donors]
    searched = [each for each, donor in zip(scan.inputs, donors, strict=True) if donor.searched]
    breaks = run.map(break_places, [(part,) for each in searched for part in each.parts])
    rate = sum(lone_breaks(each.load()) for each in breaks) / max([1, *map(_bases_read, searched)])
    shares = _shares(reference.contigs) if breaks else []
    signs = Signs(breaks, rate, [each.totals for each in searched])
    chosen = run.map(find_loci, [(share, signs, nominated, reference) for share in shares])
    loci = run.step(_all_windows, chosen)
    total, reach = len(loci.load()), max(library.longest for library in scan.libraries)
    strayed = [run.map(strayed_mates, [(part, loci, reach) for part in each.parts if total]) for each in scan.inputs]
    sources = list(zip(scan.inputs, strayed, donors, strict=True))
    jobs = [(loci, first, sources, reach, reference, settings.min_size) for first in range(0, total, _LOCI_PER_UNIT)]
    findings = run.step(_joined, run.map(assemble_loci, jobs), chosen, breaks, len(donors))

    removed = Counter(dict.fromkeys((rule.name for rule in LOCUS_DROPS), 0))
    for counts in (*(each.load().removed for each in chosen), findings.load().removed):
        removed.update(counts)
    left = total - sum(findings.load().removed.values())
    run.record_account(Account("repeats", "loci", left + removed.total(), removed, left))
    return findings


def donors_of(libraries: Sequence[Library], is_normal: Bools) -> list[Donor]:
    lengths = np.zeros((len(libraries), max(len(library.length_share) for library in libraries)))
    for row, library in zip(lengths, libraries, strict=True):
        row[: len(library.length_share)] = library.length_share / library.length_share.max()
    plain = all(each.kind == "shotgun" and each.orientation == "inward" for each in libraries if each.fragments)
    donors = []
    for sample, normal in enumerate(is_normal.tolist()):
        own = [library for library in libraries if library.sample == sample]
        means = np.average([(each.read_length, each.mean) for each in own], 0, [each.fragments + 1 for each in own])
        donors.append(Donor(plain and (normal or not is_normal.any()), lengths, *means.tolist()))
    return donors


def _bases_read(scanned: InputScan) -> float:
    """Of the reference, at the depth of the average aligned base; far fewer than all in an exome or a slice."""
    bins = scanned.depth.bin_bases
    return BIN_SIZE * float(bins.sum(dtype=np.int64)) ** 2 / max(float(np.einsum("i,i", bins, bins, dtype=float)), 1)


def _shares(contigs: Contigs) -> list[tuple[int, int]]:
    borders = contigs.starts - SPACER // 2
    cuts = np.unique(borders[np.searchsorted(borders, np.arange(0, borders[-1], _BASES_PER_SHARE))]).tolist()
    return list(zip(cuts, [*cuts[1:], int(contigs.starts[-1])], strict=True))


def _all_windows(shares: Sequence[Stored[Loci]]) -> Ints:
    return np.concatenate([np.zeros((0, 2), np.int64), *(share.load().windows for share in shares)])


def assemble_loci(
    loci: Stored[Ints],
    first: int,
    sources: Sequence[tuple[InputScan, Sequence[Stored[LocusReads]], Donor]],
    reach: int,
    reference: Reference,
    min_size: int,
) -> Findings:
    genome, windows = reference.genome.bases, loci.load()[first : first + _LOCI_PER_UNIT]
    reads = [gather_reads(scanned, genome, windows, first, reach, strayed) for scanned, strayed, _ in sources]
    donors, assembled, removed = [donor for *_, donor in sources], [], Counter[str]()
    for locus, (begin, end) in enumerate(windows.tolist(), first):
        outcome = assemble_window(genome, (begin, end), [each.of(locus) for each in reads], donors, min_size)
        if isinstance(outcome, Rule):
            removed[outcome.name] += 1
        else:
            assembled.append(outcome)
    return _tabulated(assembled, len(donors), dict(removed))


def assemble_window(
    genome: Bytes, window: tuple[int, int], reads: Sequence[LocusReads], donors: Sequence[Donor], min_size: int
) -> Assembled | Rule:
    most, searched = max(len(each.rows) for each in reads), []
    for each, donor in zip(reads, donors, strict=True):
        left, right = flank_starts(each.rows)
        depth = (left + right) * donor.read_length / HAPLOTYPE_FIT.flank
        searched.append(donor.searched and not UNFIT_DEPTH(depth, most))
        if searched[-1] and UNEVEN_FLANKS(left, right):
            return UNEVEN_FLANKS
    if not any(searched):
        return UNFIT_DEPTH
    bases = np.array(genome[window[0] : window[1]])
    piles = [make_pile(each, bases, *donor[1:]) for each, donor in zip(reads, donors, strict=True)]
    return assemble_locus(genome, window, piles, searched, min_size)


def _tabulated(loci: Sequence[Assembled], samples: int, removed: dict[str, int]) -> Findings:
    alleles = [allele for locus in loci for allele in locus.alleles]
    support = join_rows([allele.support for allele in alleles], SUPPORT)
    support["candidate"] = np.repeat(np.arange(len(alleles)), [len(allele.support) for allele in alleles])
    repeats = Repeats(
        np.array([allele.facts for allele in alleles], ALLELE),
        np.array([allele.counts for allele in alleles], np.int64).reshape(-1, samples, COLUMNS),
    )
    explained = np.concatenate([np.zeros(0, np.uint64), *(locus.explained for locus in loci)])
    return Findings(repeats, tabulate([allele.junction for allele in alleles]), support, explained, removed)


def _joined(
    units: Sequence[Stored[Findings]], shares: Sequence[Stored[Loci]], breaks: Sequence[Stored[Ints]], samples: int
) -> Findings:
    tables, junctions, supports, explained, removed, none, no_breaks = zip(
        no_findings(samples), *(u.load() for u in units), strict=True
    )
    repeats, support = Repeats(*map(np.concatenate, zip(*tables, strict=True))), join_rows(supports, SUPPORT)
    repeats.alleles["junction"] = np.arange(len(repeats.alleles))
    firsts = offsets(np.array([len(each.rows) for each in junctions]))[:-1]
    support["candidate"] += np.repeat(firsts, [len(each) for each in supports])
    satellites = np.concatenate([none[0], *(share.load().satellites for share in shares)])
    counts, windows = Counter[str](), windows_of(repeats.alleles)
    for each in removed:
        counts.update(each)
    places = np.concatenate([no_breaks[0], *(each[within(each, windows)] for each in map(Stored.load, breaks))])
    names = distinct(np.concatenate(explained))
    return Findings(repeats, join_candidates(junctions), support, names, dict(counts), satellites, np.sort(places))


def in_haplotypes(part: Part, findings: Stored[Findings]) -> Bools:
    """For each fragment of a part."""
    return is_among(part.rows()["name"][::2].copy(), findings.load().explained)
