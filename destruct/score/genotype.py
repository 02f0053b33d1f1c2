"""Genotype likelihoods."""

import math
from collections.abc import Sequence
from dataclasses import replace

from destruct.model.calls import AlleleCounts
from destruct.model.junction import Junction
from destruct.rules import Number, RuleTable

RULES = RuleTable("score")
GENOTYPE = RULES.add(
    "Genotype",
    "model",
    "calls",
    "Likelihoods are binomial, at the fraction of fragments that no, one and two changed copies would give",
    error=Number(0.01, "of fragments", "Show the wrong allele"),
    homozygous_error=Number(
        0.05, "of fragments", "Where there is no reference allele, its paralogues' reads are found"
    ),
    mapping_bias=Number(0.9, "variant fragments", "Are recognised for each reference one"),
    depth_bias=Number(0.07, "of a depth ratio", "Its error, however long the event"),
    most_from_depth=Number(25.0, "Phred", "A duplication-like junction need not be a plain tandem copy"),
)


def expected_fractions(junction: Junction, read_length: float, fragment_length: float, pairs_tell: bool) -> list[float]:
    """The share of fragments that are variant, with none, one and both of two copies changed."""
    reach = max(fragment_length if pairs_tell else read_length, 1)  # a sample may have no reads
    inserted = len(junction.inserted) if junction.inserted_end is None else reach
    # Inserted sequence has a break at each end. A duplicated copy keeps the reference's ends beside its own.
    variant = GENOTYPE.mapping_bias * (1 + (min(inserted / reach, 1) if junction.second else 0))
    kept = min((junction.size or 0) / reach, 1) if junction.kind == "duplication" else 0
    one, both = (copies * variant / (copies * (variant + kept) + 2 - copies) for copies in (1, 2))
    return [GENOTYPE.error, one, min(both, 1 - GENOTYPE.homozygous_error)]


def phred_likelihoods(
    variant: int, reference: int, fractions: Sequence[float], depth_terms: Sequence[float] = (0, 0, 0)
) -> tuple[int, int, int]:
    costs = [
        extra - 10 * (variant * math.log10(fraction) + reference * math.log10(1 - fraction))
        for fraction, extra in zip(fractions, depth_terms, strict=True)
    ]
    none, one, both = (round(cost - min(costs)) for cost in costs)
    return none, one, both


def duplication_depth_terms(ratio: float, fragments: float) -> list[float]:
    """Phred costs of a depth ratio for each genotype; `fragments` would lie in the stretch were it not duplicated."""
    costs = []
    for expected in (1, 1.5, 2):
        variance = expected**2 * (GENOTYPE.depth_bias**2 + 1 / max(fragments, 1))
        costs.append(5 / math.log(10) * (ratio - expected) ** 2 / variance)
    return [min(cost - min(costs), GENOTYPE.most_from_depth) for cost in costs]


def with_carrier(counts: tuple[AlleleCounts, ...], quality: float) -> tuple[AlleleCounts, ...]:
    """A passing junction is in some sample, if only in a few of its cells. There QUAL is the evidence against 0/0."""
    if any(each.variant and (each.likelihoods is None or each.likelihoods[0]) for each in counts):
        return counts
    carrier = max(counts, key=lambda each: each.allele_fraction or 0)
    if carrier.likelihoods is None or not carrier.variant:
        return counts
    _, one, both = carrier.likelihoods
    changed = replace(carrier, likelihoods=(max(round(quality), 1), 0, max(both - one, 1)))
    return tuple(changed if each is carrier else each for each in counts)
