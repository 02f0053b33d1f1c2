"""Calls compared with a truth: in total, by class, and to the base."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from destruct.bench.conventions import through_homology
from destruct.bench.matching import Found, Tally, f1_score, find_candidates
from destruct.bench.predictions import read_predictions
from destruct.bench.thresholds import Point, best_point, trace_curves
from destruct.bench.truth import TrueJunction, overrun, spell
from destruct.bench.truth_files import read_truth
from destruct.formats.bed.reader import read_bed
from destruct.formats.bed.regions import global_intervals
from destruct.model.bases import reverse_complement
from destruct.model.genome import Contigs, Genome
from destruct.model.junction import Junction
from destruct.settings.evaluate import EvaluateSettings

_TRUE_FLANK, _CALLED_FLANK = 40, 300  # an exact call's sequence holds the truth's, wherever in the homology each lies
_ANY_LENGTH = 1 << 31


class Stratum(NamedTuple):
    """True junctions are classed by what they are, and false calls by what they claim to be."""

    name: str
    truth: int
    found: int
    false: int | None
    recall: float | None
    precision: float | None
    f1: float | None


@dataclass(frozen=True)
class Evaluation:
    truth: list[TrueJunction]
    tally: Tally  # of the PASS calls
    curves: list[list[Point]]
    strata: dict[str, list[Stratum]]
    shares: dict[str, tuple[int, int]]  # for each detail, the true junctions that have it right, and out of how many

    @property
    def missed(self) -> list[TrueJunction]:
        return [true for index, true in enumerate(self.truth) if index not in self.tally.found]

    @property
    def best(self) -> Point | None:
        return best_point([best_point(curve) for curve in self.curves]) if self.curves else None

    def share(self, detail: str) -> float | None:
        right, total = self.shares.get(detail, (0, 0))
        return right / total if total else None

    def summary(self) -> dict[str, Any]:
        tally = self.tally
        return {
            **{"truth": tally.truth_count, "found": len(tally.found), "false": len(tally.false)},
            **{"recall": tally.recall, "precision": tally.precision, "f1": tally.f1},
            **{detail: self.share(detail) for detail in self.shares},
            **{f"by_{name.replace(' ', '_')}": [row._asdict() for row in rows] for name, rows in self.strata.items()},
            "best_thresholds": [best_point(curve)._asdict() for curve in self.curves],
        }


def evaluate(
    calls: Path,
    truth: Path,
    genome: Genome | None = None,
    somatic: bool = False,
    include: Path | None = None,
    settings: EvaluateSettings | None = None,
) -> Evaluation:
    """With `somatic`, only calls flagged SOMATIC count, against the somatic truth. Details need the genome."""
    settings = settings or EvaluateSettings()
    known = read_truth(truth, genome.contigs if genome else None, somatic)
    contigs = genome.contigs if genome else _contigs_of(true.junction for true in known)
    predictions = read_predictions(calls, contigs, somatic, settings)
    if include:
        junctions = [true.junction for true in known] + [call.junctions[0] for call in predictions]
        inside = _within(include, _contigs_of(junctions))
        known = [true for true in known if inside(true.junction)]
        predictions = [call for call in predictions if inside(call.junctions[0])]
    candidates = find_candidates(predictions, known, settings.tolerance)
    tally = Tally(len(known))
    for candidate in candidates:
        if candidate.call.passed:
            tally.add(candidate)
    curves = trace_curves(candidates, len(known))
    return Evaluation(known, tally, curves, _strata(known, tally, settings), _shares(known, tally, genome))


def _contigs_of(junctions: Iterable[Junction]) -> Contigs:
    names = tuple(dict.fromkeys(end.contig for junction in junctions for end in junction.ends))
    return Contigs(names, (_ANY_LENGTH,) * len(names))


def _within(bed: Path, contigs: Contigs) -> Callable[[Junction], bool]:
    intervals = global_intervals(read_bed(bed, contigs), contigs) if contigs.names else []
    edges = [edge for interval in intervals for edge in interval]
    return lambda junction: any(
        bisect_right(edges, contigs.to_global(end.contig, end.position)) % 2 for end in junction.ends
    )


def _strata(truth: Sequence[TrueJunction], tally: Tally, settings: EvaluateSettings) -> dict[str, list[Stratum]]:
    def tabulate(true: list[str], false: list[str] | None, order: Sequence[str] = ()) -> list[Stratum]:
        known, found, wrong = Counter(true), Counter(true[index] for index in tally.found), Counter(false)
        rows = []
        for name in order or sorted(known | wrong):
            called = found[name] + wrong[name]
            recall = found[name] / known[name] if known[name] else None
            precision = found[name] / called if called and false is not None else None
            f1 = None if recall is None or false is None else f1_score(precision or 0, recall)
            count = None if false is None else wrong[name]
            rows.append(Stratum(name, known[name], found[name], count, recall, precision, f1))
        return [row for row in rows if row.truth or row.false]

    def binned(true: list[Any], false: list[Any], bounds: Sequence[float], otherwise: str) -> list[Stratum]:
        bounds = sorted(bounds) or [0]
        middle = [f"{low:,} to {high:,}" for low, high in pairwise(bounds)]
        names = [f"under {bounds[0]:,}", *middle, f"{bounds[-1]:,} and over", otherwise]
        classes = ([names[-1 if x is None else bisect_right(bounds, x)] for x in values] for values in (true, false))
        return tabulate(next(classes), next(classes), names)

    real, claimed = [true.junction for true in truth], [call.junctions[0] for call in tally.false]
    sizes = [[junction.size for junction in junctions] for junctions in (real, claimed)]
    strata = {
        "type": tabulate([junction.kind for junction in real], [junction.kind for junction in claimed]),
        "size": binned(sizes[0], sizes[1], settings.sizes, "between contigs"),
        "group": tabulate([true.group for true in truth], None),
    }
    if any(true.allele_fraction is not None for true in truth):
        fractions = [true.allele_fraction for true in truth], [call.allele_fraction for call in tally.false]
        strata["allele fraction"] = binned(*fractions, settings.allele_fractions, "unknown")
    return strata


def _shares(truth: Sequence[TrueJunction], tally: Tally, genome: Genome | None) -> dict[str, tuple[int, int]]:
    """A missed junction has every detail wrong, and so has one found by one end. Genotypes are of those found."""
    whole = {index: found for index, found in tally.found.items() if not _by_one_end(truth[index], found)}

    def share(right: Callable[[TrueJunction, Found], bool], among: Callable[[TrueJunction], bool]) -> tuple[int, int]:
        found = [(truth[index], match) for index, match in whole.items() if among(truth[index])]
        return sum(right(*pair) for pair in found), sum(map(among, truth))

    typed = [(truth[index].genotype, found.call.genotype) for index, found in tally.found.items()]
    typed = [(true, called) for true, called in typed if true and called]
    shares = {
        "both_ends": (len(whole), len(truth)),
        "split": share(lambda _, found: found.call.split > 0, bool),
        "genotype": (sum(_alleles(true) == _alleles(called) for true, called in typed), len(typed)),
    }
    if genome is None:
        return shares

    def homology(true: TrueJunction) -> int:
        return sum(overrun(genome, *true.junction.ends[::way]) for way in (1, -1))

    def exact(true: TrueJunction, found: Found) -> bool:
        if not all(end.contig in genome.contigs.index for end in found.junction.ends):
            return False
        if found.call.caller == "LUMPY" and not true.junction.inserted:
            ends = {(end.contig, end.position, end.side) for end in found.junction.ends}
            if ends == through_homology(genome, true.junction):
                return True
        wanted, called = spell(genome, true.junction, _TRUE_FLANK), spell(genome, found.junction, _CALLED_FLANK)
        return wanted in called or reverse_complement(wanted) in called

    return {
        "exact": share(exact, bool),
        "position": share(lambda true, found: found.distance <= homology(true) or exact(true, found), bool),
        "homology": share(
            lambda true, found: found.junction.precise and found.junction.homology == homology(true),
            lambda true: not true.junction.inserted,
        ),
        "inserted": share(exact, lambda true: bool(true.junction.inserted)),
        **shares,
    }


def _by_one_end(true: TrueJunction, found: Found) -> bool:
    return found.call.sure_end is not None and true.type != "INS"


def _alleles(genotype: str | None) -> list[str]:
    return sorted((genotype or "").replace("|", "/").split("/"))
