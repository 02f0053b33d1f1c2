"""Whether a tumour and its normal are from one person, and were given the right way round.

A tumour loses alleles and gains a few new ones, but it does not regain the reference where its patient has none. So
each sample is asked whether it could have come from the other: in a true pair the tumour could, in a swapped pair only
the normal could, and of two people neither could.
"""

import logging
import math
from collections.abc import Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from destruct.model.arrays import Floats, Ints, within
from destruct.model.calls import CallSet
from destruct.rules import Number, RuleTable
from destruct.scan.snps import Snps

log = logging.getLogger(__name__)

Verdict = Literal["same person", "different people", "swapped", "unknown"]

RULES = RuleTable("score")
OTHER_PERSON = RULES.add(
    "OtherPerson",
    "model",
    "samples",
    "Two samples are from different people if each has alleles at SNPs that it cannot have had from the other",
    carried=Number(0.25, "of reads", "An allele with fewer may be an error, a subclone or contamination"),
    least_reads=Number(3, "reads", "In a shallow sample, two errors alike are as common as SNPs"),
    homozygous=Number(0.95, "of reads", "With more, the other allele is absent but for errors"),
    regained=Number((0.02, 0.3), "of homozygous SNPs", "Show the reference in the other: by error; in another person"),
    new=Number((0.12, 0.3), "of SNPs", "Are absent from the other: in a heavily mutated tumour; in another person"),
    odds=Number(100, "likelihood ratio", "Mix-ups are about one pair in a hundred"),
)
SWAPPED_PAIR = RULES.add(
    "SwappedPair",
    "model",
    "samples",
    "A pair is swapped if the normal has lost heterozygosity, or has junctions of its own, and the tumour has not",
    least_snps=Number(6, "SNPs", "A few look homozygous by chance"),
    least_share=Number(0.04, "of homozygous SNPs", "Twice what errors give"),
    least_junctions=Number(3, "junctions", "A few are missed in the other sample by chance"),
    chance=Number(0.0025, "of the passing junctions", "May be missed in the other sample; a genome has thousands"),
    ratio=Number(3, "times the other sample's", "Errors fall on both samples"),
    expected=Number(6, "fragments", "That the other sample would show of a junction; it shows none 1 time in 400"),
    shown=Number(0.1, "of those", "A normal may hold some tumour cells"),
    risen=Number(0.7, "of reads", "A heterozygous allele with more has lost its partner in many cells"),
    neighbours=Number(5, "variants", "The nearest heterozygous ones vote on whether a haplotype is lost at a junction"),
)


class Inheritance(NamedTuple):
    """What one sample has that it cannot have had from another."""

    homozygous: int  # SNPs at which the other has no reference allele
    regained: int  # of those, the ones where this has it
    carried: int  # SNPs of this sample
    new: int  # of those, the ones that the other lacks
    junctions: int  # that the other lacks, though it has lost no haplotype there

    @property
    def log_odds(self) -> float:
        """Of being from another person, against being descended from the other sample."""
        counts = (self.regained, self.homozygous, *OTHER_PERSON.regained), (self.new, self.carried, *OTHER_PERSON.new)
        return sum(
            some * math.log(foreign / own) + (total - some) * math.log((1 - foreign) / (1 - own))
            for some, total, own, foreign in counts
        )


class Comparison(NamedTuple):
    snps: int  # that either sample carries, and both cover
    tumour: Inheritance
    normal: Inheritance
    junctions: int = 0  # that pass

    @property
    def verdict(self) -> Verdict:
        tumour, normal, rule, bar = self.tumour, self.normal, SWAPPED_PAIR, math.log(OTHER_PERSON.odds)
        if min(tumour.log_odds, normal.log_odds) > 0 and tumour.log_odds + normal.log_odds >= bar:
            return "different people"
        least = max(rule.least_snps, rule.least_share * tumour.homozygous, rule.ratio * normal.regained)
        least_junctions = max(rule.least_junctions, rule.chance * self.junctions, rule.ratio * tumour.junctions)
        if tumour.regained >= least or normal.junctions >= least_junctions:
            return "swapped"
        return "same person" if min(tumour.log_odds, normal.log_odds) <= -bar else "unknown"


def check_pairs(call_set: CallSet, snps: Sequence[Snps]) -> list[dict[str, Any]]:
    """Compare each tumour with each normal, and warn. Returns the entries of `summary.json`."""
    samples, entries = call_set.samples, []
    by_role = ([place for place, each in enumerate(samples) if each.role == role] for role in ("tumour", "normal"))
    for pair in product(*by_role):
        tumour, normal = (samples[place] for place in pair)
        found = compare(call_set, snps, pair)
        _tell(tumour.path, normal.path, found)
        counts = {"tumour_alone": found.tumour._asdict(), "normal_alone": found.normal._asdict()}
        entries.append(
            {"tumour": tumour.name, "normal": normal.name, "verdict": found.verdict, "snps": found.snps, **counts}
        )
    return entries


def compare(call_set: CallSet, snps: Sequence[Snps], pair: Sequence[int]) -> Comparison:
    """`pair` has the places of the tumour and the normal among the samples."""
    places, shares = _allele_shares([snps[place] for place in pair])
    calls = [call for call in call_set.calls if call.passed]
    ends = np.array([call_set.contigs.to_global(c.junction.first.contig, c.junction.first.position) for c in calls])
    variant, reference = (
        np.array([[getattr(call.counts[place], allele) for call in calls] for place in pair], np.float64)
        for allele in ("variant", "reference")
    )
    total = variant + reference
    fractions = variant / np.maximum(total, 1)
    markers = np.concatenate((places, ends)), np.concatenate((shares, fractions), axis=1)

    def inheritance(own: int, other: int) -> Inheritance:
        homozygous, carried = shares[other] >= OTHER_PERSON.homozygous, shares[own] >= OTHER_PERSON.carried
        regained, new = homozygous & (shares[own] <= 1 - OTHER_PERSON.carried), carried & (shares[other] == 0)
        expected = fractions[own] * total[other]
        alone = ends[(expected >= SWAPPED_PAIR.expected) & (variant[other] <= SWAPPED_PAIR.shown * expected)]
        lost = _lost_haplotypes(alone, markers[0], markers[1][[own, other]], call_set.contigs.starts)
        counts = (int(each.sum()) for each in (homozygous, regained, carried, new))
        return Inheritance(*counts, junctions=len(alone) - lost)  # type: ignore[misc]

    carried = int((shares.max(axis=0) >= OTHER_PERSON.carried).sum())
    return Comparison(carried, inheritance(0, 1), inheritance(1, 0), len(calls))


def _allele_shares(samples: Sequence[Snps]) -> tuple[Ints, Floats]:
    """The places of the alleles that any sample has and all cover, and each one's share of reads: [sample, allele]."""
    alleles = np.unique(np.concatenate([each.sites["allele"] for each in samples]))
    for each in samples:
        alleles = alleles[within(alleles >> 2, each.covered)]
    shares, is_firm = np.zeros((len(samples), len(alleles))), np.zeros(len(alleles), np.bool_)
    for row, (sites, _) in zip(shares, samples, strict=True):
        _, here, there = np.intersect1d(alleles, sites["allele"], assume_unique=True, return_indices=True)
        row[here] = sites["reads"][there] / sites["depth"][there]
        is_firm[here] |= sites["reads"][there] >= OTHER_PERSON.least_reads
    return alleles[is_firm] >> 2, shares[:, is_firm]


def _lost_haplotypes(junctions: Ints, places: Ints, shares: Floats, contig_starts: Ints) -> int:
    """At how many of these junctions the second sample has lost a haplotype of the first, which would explain them.

    Only alleles that it has kept can tell, since a missing one might as well be new in the first.
    """
    telling = (np.minimum(shares[0], 1 - shares[0]) >= OTHER_PERSON.carried) & (shares[1] >= OTHER_PERSON.carried)
    order = np.flatnonzero(telling)[np.argsort(places[telling], kind="stable")]
    places, risen, lost = places[order], shares[1, order] > SWAPPED_PAIR.risen, 0
    for place in junctions.tolist():
        contig, count = contig_starts.searchsorted(place, "right"), SWAPPED_PAIR.neighbours
        first, middle, stop = places.searchsorted([contig_starts[contig - 1], place, contig_starts[contig]])
        near = np.arange(max(first, middle - count), min(stop, middle + count))
        votes = risen[near[np.argsort(np.abs(places[near] - place), kind="stable")[:count]]]
        lost += bool(votes.any() and 2 * votes.sum() >= len(votes))
    return lost


def _tell(tumour_path: str, normal_path: str, found: Comparison) -> None:
    (snps, tumour, normal, _), verdict = found, found.verdict
    subject = f"{tumour_path} and {normal_path}"
    if verdict == "different people":
        log.warning(
            "%s seem to be from different people: of %s SNPs, the tumour has an allele that the normal lacks at %s, "
            "and the reverse at %s. Inherited variants will pass as SOMATIC. Check that the normal is this patient's",
            subject,
            *(f"{count:,}" for count in (snps, tumour.regained + tumour.new, normal.regained + normal.new)),
        )
    elif verdict == "swapped":
        log.warning(
            "%s may be swapped: the normal alone has %s of the junctions and the tumour alone %s; the normal has lost "
            "the reference allele at %s SNPs and the tumour at %s. If they are, give the tumour first",
            subject,
            *(f"{count:,}" for count in (normal.junctions, tumour.junctions, tumour.regained, normal.regained)),
        )
    elif verdict == "same person":
        log.info("%s match at %s SNPs", subject, f"{snps:,}")
    else:
        log.info("%s: %s SNPs are too few to show that they match", subject, f"{snps:,}")
