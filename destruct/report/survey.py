"""What the reads of one region show, and how far each signal gets through the stages."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from destruct.align.rules import UNLINKED
from destruct.formats.alignments.reader import Alignments
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.bed.regions import merge_intervals
from destruct.model.arrays import Bools, Ints, Rows, join_rows, take_rows
from destruct.model.bases import UNKNOWN
from destruct.model.evidence import CLIPPED, DISCORDANT, GAPPED, HALF_MAPPED, RAGGED, READ
from destruct.model.genome import Genome
from destruct.model.junction import Junction
from destruct.model.links import LINK, TAIL
from destruct.model.records import DUPLICATE, SECONDARY, UNMAPPED
from destruct.resolve.candidates import Candidate
from destruct.resolve.choose import Resolved
from destruct.resolve.describe import junction_of
from destruct.resolve.stage import Evidence, Gathered
from destruct.rules import Rule
from destruct.scan.stage import InputScan, Scan
from destruct.scan.sweep import NOT_PRIMARY

# A junction was `kept` by the set cover, or only `nominated`, or only `linked` by some fragments. The rest are
# reads that lead nowhere: `clipped` at one base, or `gapped` alike.
Reached = Literal["kept", "nominated", "linked", "clipped", "gapped"]

REASONS = {"clipped": CLIPPED | RAGGED, "discordant": DISCORDANT, "gapped": GAPPED, "half-mapped": HALF_MAPPED}

_MOST_MATES = 50
_SAME_GAP = 20  # bases between gaps of one length that are one indel, or between a clip and its candidate


class Signal(NamedTuple):
    junction: Junction
    reached: Reached
    fragments: Ints  # [sample, spanning or split]
    is_here: bool = True  # else the aligner put its reads here, but they fit better elsewhere
    rule: Rule | None = None  # that removed its candidate, or by which its reads gave no link


class Removal(NamedTuple):
    """A candidate that a rule removed."""

    junction: Junction
    rule: Rule


class Decisions(NamedTuple):
    """What the stages made of a region."""

    scan_counts: Mapping[str, int]  # by the name of a rule
    gathered: Gathered
    resolved: Resolved
    rules: Sequence[Rule]  # of all stages


class SampleReads(NamedTuple):
    depth: float
    ambiguous: float  # the share of reads with a mapping quality of 0
    abnormal: dict[str, int]  # fragments, by each of REASONS


class Survey(NamedTuple):
    samples: list[SampleReads]
    unknown_share: float  # of the reference
    signals: list[Signal]  # the best supported first
    removals: list[Removal]  # those that got furthest first
    scan_counts: dict[Rule, int]  # of the rules that applied to any read here
    unlinked: Counter[Rule]  # fragments here that support nothing, by the rule by which they gave no link
    in_haplotypes: int  # abnormal fragments here that the assembly of a repeat explains


class _Pooled(NamedTuple):
    """All parts' rows, with fragments and reads numbered across the parts."""

    reads: Rows
    links: Rows
    tails: Rows
    inserted: bytes
    sample: Ints  # of each fragment
    unlinked: Ints  # as in EXPLANATION

    def unlinked_by(self, fragments: Ints | Bools) -> Counter[Rule]:
        return Counter(UNLINKED[number - 1] for number in self.unlinked[fragments].tolist() if number)


class _Tried(NamedTuple):
    """The candidates that were nominated here."""

    removed: Rows  # of REMOVED
    rules: list[Rule]  # that removed those
    kept: Rows  # of CANDIDATE

    def rule_for(self, ends: Ints, reach: int) -> Rule | None:
        """That removed the closest candidate, if one lies within reach of both these sorted ends."""
        gaps = _gaps(self.removed, ends)
        return self.rules[int(gaps.argmin())] if (gaps <= reach).any() else None


def _gaps(rows: Rows, ends: Ints) -> Ints:
    return np.abs(np.sort(np.stack((rows["near"], rows["far"])), axis=0) - ends[:, None]).max(axis=0)


def with_mates(inputs: Sequence[Alignments], bounds: tuple[int, int]) -> list[tuple[int, int]]:
    """What to scan. A scan follows only those mates that lie together, but here a lone one may be all there is."""
    around, found = (max(bounds[0] - MAX_READ_LENGTH, 0), bounds[1] + MAX_READ_LENGTH), [np.zeros((0, 2), np.int64)]
    for alignments in inputs:
        for _, records in alignments.fetch([around], lean=True):
            leaves = (records["mate_start"] > 0) & ~_inside(records["mate_start"], around)
            leaves &= records["flag"] & (SECONDARY | DUPLICATE) == 0
            found.append(np.column_stack((records["start"][leaves], records["mate_start"][leaves])))
    starts, mates = np.concatenate(found).T
    central = mates[np.argsort(np.abs(starts - sum(bounds) // 2), kind="stable")[:_MOST_MATES]]
    return merge_intervals([bounds, *((mate, mate + 1) for mate in central.tolist())])


def survey_region(
    bounds: tuple[int, int], genome: Genome, scan: Scan, evidence: Evidence, decisions: Decisions
) -> Survey:
    """`bounds` are global coordinates."""
    pooled, (low, high), count = _pool(evidence), bounds, len(scan.inputs)
    head, span = pooled.reads["primary"]["head"], pooled.reads["primary"]["span"]
    start = np.where(head < 0, 1 - head - span, head)
    read_here = (head != 0) & (start < high) & (start + span > low)
    here = read_here[::2] | read_here[1::2]
    reasons = pooled.reads["reasons"] * read_here | pooled.reads["reasons"] & (DISCORDANT | HALF_MAPPED)
    reasons = (reasons[::2] | reasons[1::2]) * here
    samples = [
        SampleReads(
            scanned.depth.mean(low, high),
            _ambiguous_share(scanned, bounds),
            {name: int(np.count_nonzero(reasons[pooled.sample == number] & bits)) for name, bits in REASONS.items()},
        )
        for number, scanned in enumerate(scan.inputs)
    ]

    resolved, by_code = decisions.resolved, {rule.code: rule for rule in decisions.rules}
    removed = np.concatenate((resolved.removed, decisions.gathered.removed))
    removed = removed[_inside(removed["near"], bounds) | _inside(removed["far"], bounds)]
    removals = [
        Removal(junction_of(genome, Candidate(near, far, slack=slack)), by_code[code])
        for near, far, slack, code in removed[["near", "far", "slack", "rule"]].tolist()
    ]
    tried = _Tried(removed, [each.rule for each in removals], resolved.junctions.rows)

    spare = ~resolved.explained
    links = take_rows(pooled.links, pooled.links["best"] & spare[pooled.links["fragment"]])
    links = take_rows(links, _inside(links["near"], bounds) | _inside(links["far"], bounds))
    spare[links["fragment"]] = False
    signals = [
        *_kept(genome, resolved, evidence.samples.library_sample, here, bounds, count),
        *_linked(genome, links, pooled, tried, evidence.longest, count),
        *_clipped(genome, pooled, spare, bounds, tried, count),
        *_gapped(genome, pooled, spare, bounds, count),
    ]
    signals.sort(key=lambda signal: -int(signal.fragments.sum()))
    counts = {rule: times for rule in decisions.rules if (times := decisions.scan_counts.get(rule.name))}
    settled = here & resolved.explained & ~np.isin(np.arange(len(here)), resolved.support["fragment"])
    unknown = float((genome.bases[low:high] == UNKNOWN).mean())
    return Survey(samples, unknown, signals, removals, counts, pooled.unlinked_by(here & spare), int(settled.sum()))


def _pool(evidence: Evidence) -> _Pooled:
    links, tails, inserted, unlinked = [], [], b"", [np.zeros(0, np.int64)]
    for stored, first in zip(evidence.aligned, evidence.first_fragments.tolist(), strict=False):
        part = stored.load()
        links.append(part.links.copy())
        tails.append(part.tails.copy())
        links[-1]["fragment"] += first
        links[-1]["inserted_at"] += len(inserted)
        tails[-1]["read"] += 2 * first
        unlinked.append(part.explanations["unlinked"])
        inserted += part.inserted.tobytes()
    reads = join_rows([part.load().reads for part in evidence.parts], READ)
    sample = evidence.samples.library_sample[reads["library"][::2]]
    return _Pooled(reads, join_rows(links, LINK), join_rows(tails, TAIL), inserted, sample, np.concatenate(unlinked))


def _ambiguous_share(scanned: InputScan, bounds: tuple[int, int]) -> float:
    ambiguous = total = 0
    for _, records in scanned.alignments.fetch([bounds], scanned.landmarks, lean=True):
        qualities = records["mapping_quality"][records["flag"] & (NOT_PRIMARY | DUPLICATE | UNMAPPED) == 0]
        ambiguous, total = ambiguous + int((qualities == 0).sum()), total + len(qualities)
    return ambiguous / max(total, 1)


def _inside(oriented: Ints, bounds: tuple[int, int]) -> Bools:
    return (np.abs(oriented) >= bounds[0]) & (np.abs(oriented) < bounds[1])


def _tally(sample: Ints, split: Bools | bool, samples: int) -> Ints:
    return np.bincount(2 * sample + split, minlength=2 * samples).reshape(samples, 2)


def _groups(columns: Sequence[Ints], reaches: Sequence[int]) -> Iterator[Ints]:
    """Each first row that is left, with those that lie within reach of it in every column."""
    left = np.arange(len(columns[0]))
    while len(left):
        pairs = zip(columns, reaches, strict=True)
        close = np.all([np.abs(column[left] - column[left[0]]) <= reach for column, reach in pairs], axis=0)
        yield left[close]
        left = left[~close]


def _kept(
    genome: Genome, resolved: Resolved, library_sample: Ints, here: Bools, bounds: tuple[int, int], samples: int
) -> Iterator[Signal]:
    rows, support, starts = resolved.junctions.rows, resolved.support, resolved.support_starts
    has_end = _inside(rows["near"], bounds) | _inside(rows["far"], bounds)
    for index in range(len(rows)):
        own = support[starts[index] : starts[index + 1]]
        ends = np.abs([rows["near"][index], rows["far"][index]])
        # The reads of a junction just outside reach in too; only a distant one is news.
        reach = int(np.abs(own["outer"]).max(initial=0))
        is_distant = not _inside(ends, (bounds[0] - reach, bounds[1] + reach)).any()
        if has_end[index] or (is_distant and here[own["fragment"]].sum() > 1):
            fragments = _tally(library_sample[own["library"]], own["split"], samples)
            yield Signal(junction_of(genome, resolved.junctions.get(index)), "kept", fragments, bool(has_end[index]))


def _linked(
    genome: Genome, links: Rows, pooled: _Pooled, tried: _Tried, longest: int, samples: int
) -> Iterator[Signal]:
    links = take_rows(links, np.argsort(~links["split"], kind="stable"))
    ends = np.sort(np.stack((links["near"], links["far"])), axis=0)
    for members in _groups(list(ends), (longest, longest)):
        first = links[members[0]]
        if first["split"]:
            bases = pooled.inserted[first["inserted_at"] :][: first["inserted"]]
            candidate = Candidate(int(first["near"]), int(first["far"]), bases, int(first["homology"]))
        else:
            far, near = ends[:, members].max(axis=1).tolist()
            candidate = Candidate(near, far, slack=longest // 2)
        rule = tried.rule_for(ends[:, members[0]], longest)
        nominated = rule or (len(members) > 1 and (_gaps(tried.kept, ends[:, members[0]]) <= longest).any())
        fragments = _tally(pooled.sample[links["fragment"][members]], links["split"][members], samples)
        yield Signal(junction_of(genome, candidate), "nominated" if nominated else "linked", fragments, rule=rule)


def _clipped(
    genome: Genome, pooled: _Pooled, spare: Bools, bounds: tuple[int, int], tried: _Tried, samples: int
) -> Iterator[Signal]:
    tails = take_rows(pooled.tails, spare[pooled.tails["read"] >> 1] & _inside(pooled.tails["end"], bounds))
    for members in _groups([tails["end"]], [0]):
        if len(members) > 1:
            end = int(tails["end"][members[0]])
            fragments = _tally(pooled.sample[tails["read"][members] >> 1], True, samples)
            rule = tried.rule_for(np.sort([end, 0]), _SAME_GAP)
            yield Signal(junction_of(genome, Candidate(end, 0)), "clipped", fragments, rule=rule)


def _gapped(genome: Genome, pooled: _Pooled, spare: Bools, bounds: tuple[int, int], samples: int) -> Iterator[Signal]:
    read = np.flatnonzero((pooled.reads["reasons"] & GAPPED != 0) & np.repeat(spare, 2))
    gap = pooled.reads["gap"][read].astype(np.int64)
    before = pooled.reads["primary"]["head"][read] + pooled.reads["gap_at"][read] - 1
    before = np.where(before < 0, -before - 1 - np.maximum(gap, 0), before)
    read, gap, before = (column[_inside(before, bounds) & (gap != 0)] for column in (read, gap, before))
    for members in _groups((gap, before), (0, _SAME_GAP)):
        near, length = int(before[members[0]]), int(gap[members[0]])
        candidate = Candidate(near, -near - 1 - max(length, 0), bytes([UNKNOWN]) * max(-length, 0))
        fragments = _tally(pooled.sample[np.unique(read[members] >> 1)], True, samples)
        rules = pooled.unlinked_by(read[members] >> 1)
        yield Signal(
            junction_of(genome, candidate), "gapped", fragments, rule=max(rules, key=rules.__getitem__, default=None)
        )
