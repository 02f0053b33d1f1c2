"""The alleles of one locus, and what each sample shows of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Bytes, Hashes, Ints, Rows, join_rows
from destruct.resolve.candidates import Candidate
from destruct.resolve.repeats.fit import MISSING, Pile, locate_fragments, make_placements, mark_explained
from destruct.resolve.repeats.found import COLUMNS, LIKELIHOODS, REFERENCE_SPANNING, VARIANT_SPLIT
from destruct.resolve.repeats.reads import INSIDE
from destruct.resolve.repeats.rules import HAPLOTYPE_FIT, NO_REPEAT_CHANGE, POOR_HAPLOTYPES, REPEAT_ALLELE
from destruct.resolve.repeats.search import Haplotypes, search
from destruct.resolve.repeats.spelling import foreign_bases, perfect_stretch, spell
from destruct.resolve.support import SUPPORT
from destruct.rules import Rule

_PHRED_PER_NAT = 10 / math.log(10)
_MOST_PHRED = 999


class Allele(NamedTuple):
    junction: Candidate
    facts: tuple[object, ...]  # a row of ALLELE
    counts: Ints  # [sample, column]
    support: Rows  # of SUPPORT


class Assembled(NamedTuple):
    alleles: list[Allele]
    explained: Hashes  # the names of the fragments that fit a haplotype


class _Found(NamedTuple):
    change: int
    haplotype: int  # among the best of all samples
    contrast: int  # the other one of the sample in which it was found, or else the reference's
    searched: Haplotypes
    taken: tuple[int, ...]  # the changes of that sample's two haplotypes
    other: int | None  # the one of those that is not this allele, if any


def assemble_locus(
    genome: Bytes, window: tuple[int, int], piles: Sequence[Pile], searched: Sequence[bool], min_size: int
) -> Assembled | Rule:
    """Haplotypes are sought in the `searched` samples, and weighed in all. Or gives the rule that prevents it."""
    reference = np.array(genome[window[0] : window[1]])
    best, found = [reference], list[_Found]()
    searches = {sample: search(piles[sample], [reference], True) for sample in np.flatnonzero(searched).tolist()}
    _share_lengths(list(searches.values()))
    for sample, tried in searches.items():
        pair = _best_pair(tried)
        changes = (tried.lengths[list(pair)] - len(reference)).tolist()
        if POOR_HAPLOTYPES(*_misfits(piles[sample], tried, pair)):
            return POOR_HAPLOTYPES
        if any(NO_REPEAT_CHANGE(foreign_bases(reference, tried.get(h)), c) for h, c in zip(pair, changes, strict=True)):
            return NO_REPEAT_CHANGE
        numbers = [_number_of(tried.get(each), best) for each in pair]
        earlier = np.array([each.change for each in found])
        for change, haplotype, contrast, other in _told_apart(changes, numbers, best, piles[sample]):
            if abs(change) >= min_size and not are_alike(earlier, change).any():
                found.append(_Found(change, haplotype, contrast, tried, tuple(changes), other))
    fits = [search(pile, best, False) for pile in piles if found]
    alleles = [_allele(genome, window, each, piles, fits, searches) for each in found]
    explained = [_explained(pile, best) for pile in piles]
    names = [pile.reads["name"][pile.fragments[which, 0]] for pile, which in zip(piles, explained, strict=True)]
    return Assembled(alleles, np.concatenate(names))


def _share_lengths(searches: Sequence[Haplotypes]) -> None:
    """The prior against a length is paid once for all samples, so that relatives agree where their reads allow.

    The sample that is surest of its lengths pays.
    """
    paid: list[int] = []
    for tried in sorted(searches, key=_sureness, reverse=True):
        is_paid = np.isin(tried.lengths, paid) & (tried.lengths != tried.lengths[0])
        refunds = is_paid[:, None] * 1.0 + (is_paid & (tried.lengths[:, None] != tried.lengths))
        tried.scores[:] += HAPLOTYPE_FIT.new_length * refunds
        paid += tried.lengths[list(_best_pair(tried))].tolist()


def _sureness(tried: Haplotypes) -> float:
    """In nats, for the best pair against any with another length."""
    other = ~np.isin(tried.lengths, tried.lengths[list(_best_pair(tried))])
    return float(tried.scores.max() - tried.scores[other].max(initial=-np.inf))


def _told_apart(
    changes: list[int], numbers: list[int], known: list[Bytes], pile: Pile
) -> list[tuple[int, int, int, int | None]]:
    """A sample's alleles, each with its change, haplotype and contrast, and the other allele's change."""
    unspanned = (
        min(changes) > 0 and min(len(known[number]) for number in numbers) > REPEAT_ALLELE.spanned * pile.mean_length
    )
    unspanned &= not are_alike(np.array(changes[0]), changes[1])
    if unspanned or abs(changes[0] - changes[1]) <= REPEAT_ALLELE.same * abs(sum(changes) / 2):
        longer = int(changes[1] > changes[0])
        return [(sum(changes) // 2 if unspanned else changes[longer], numbers[longer], 0, None)]
    return [(changes[side], numbers[side], numbers[1 - side], changes[1 - side]) for side in (0, 1)]


def _best_pair(tried: Haplotypes) -> tuple[int, int]:
    return divmod(int(tried.scores.argmax()), len(tried.lengths))


def are_alike(one: Ints, other: Ints | int) -> Bools:
    least, most = np.minimum(np.abs(one), np.abs(other)), np.maximum(np.abs(one), np.abs(other))
    return (np.sign(one) == np.sign(other)) & (least >= REPEAT_ALLELE.alike * most)


def _number_of(haplotype: Bytes, known: list[Bytes]) -> int:
    for number, each in enumerate(known):
        if np.array_equal(each, haplotype):
            return number
    known.append(haplotype)
    return len(known) - 1


def _misfits(pile: Pile, tried: Haplotypes, pair: tuple[int, int]) -> tuple[int, int]:
    """The reads in the window that fit neither haplotype, though their k-mers recur; and all those in it."""
    inside = (pile.reads["side"] == INSIDE) & (pile.reads["length"] > 0)
    return int((inside & (tried.uses[pair[0]] + tried.uses[pair[1]] == 0)).sum()), int(inside.sum())


def _explained(pile: Pile, haplotypes: Sequence[Bytes]) -> Bools:
    explained, placed = np.zeros(len(pile.fragments), np.bool_), make_placements(len(pile.reads))
    for haplotype in haplotypes:
        mark_explained(pile, haplotype, placed, explained)
    return explained


def _allele(
    genome: Bytes,
    window: tuple[int, int],
    found: _Found,
    piles: Sequence[Pile],
    fits: Sequence[Haplotypes],
    searches: dict[int, Haplotypes],
) -> Allele:
    haplotype, tried = fits[0].get(found.haplotype), found.searched
    junction, cut, exact = spell(genome, *window, haplotype, found.change)
    longest_read = max(int(pile.reads["full_length"].max(initial=0)) for pile in piles)
    exact &= perfect_stretch(fits[0].get(0), haplotype) < longest_read
    change, top = tried.lengths - tried.lengths[0], tried.scores.max()
    alike = _is_allele(change, found)
    absent = change * np.sign(found.change) < REPEAT_ALLELE.absent * min(abs(found.change), REPEAT_ALLELE.plain)
    quality = _PHRED_PER_NAT * (top - _best_of(tried, absent, absent) - REPEAT_ALLELE.prior)

    # In each pair that fits nearly as well, the haplotype that comes closest to this one's length.
    ones, twos = (change[each] - found.change for each in np.nonzero(tried.scores >= top - REPEAT_ALLELE.interval))
    offsets = np.append(np.where(abs(ones) <= abs(twos), ones, twos), 0)
    if found.other is None:
        offsets = np.concatenate((ones, twos, [0]))
    offsets *= np.sign(found.change)
    counts, support = np.zeros((len(piles), COLUMNS), np.int64), []
    for sample, (pile, fit) in enumerate(zip(piles, fits, strict=True)):
        variant, split = _preferring(pile, fit, found.haplotype, found.contrast)
        counts[sample, :REFERENCE_SPANNING] = np.bincount(split, minlength=2)
        against = _preferring(pile, fit, found.contrast, found.haplotype)[1]
        counts[sample, REFERENCE_SPANNING:LIKELIHOODS] = np.bincount(against, minlength=2)
        counts[sample, LIKELIHOODS:] = _likelihoods([fit, searches.get(sample, fit)], found) * bool(len(pile.fragments))
        support.append(_support(pile, haplotype, cut, variant, split))
    exact &= bool(counts[:, VARIANT_SPLIT].any())
    if not exact:  # the search tries too few lengths to show how many would fit
        offsets = np.append(offsets, np.array([-1, 1]) * round(REPEAT_ALLELE.least_error * abs(found.change)))
    facts = (
        0,
        *window,
        offsets.min(),
        offsets.max(),
        min(max(quality, 0), _MOST_PHRED),
        top - _best_of(tried, ~alike, ~alike),
        exact and not offsets.any(),
        foreign_bases(fits[0].get(0), haplotype) > 0,
    )
    return Allele(junction._replace(votes=int(counts[:, :2].sum())), facts, counts, join_rows(support, SUPPORT))


def _is_allele(change: Ints, found: _Found) -> Bools:
    """Which of these changes of length count as this allele, and not as its sample's other one."""
    if found.other is None:
        return np.logical_or(*(are_alike(change, each) for each in found.taken)) | are_alike(change, found.change)
    return are_alike(change, found.change) & (abs(change - found.change) <= abs(change - found.other))


def _best_of(tried: Haplotypes, one: Bools, two: Bools) -> float:
    return float(tried.scores[one][:, two].max(initial=-np.inf))


def _likelihoods(tables: Sequence[Haplotypes], found: _Found) -> Ints:
    """A sample's own search may never have tried the allele, which all samples are weighed against."""
    best = np.full(3, -np.inf)
    for tried in tables:
        same = _is_allele(tried.lengths - tried.lengths[0], found)
        best = np.maximum(best, [_best_of(tried, *pair) for pair in ((~same, ~same), (same, ~same), (same, same))])
    return np.minimum(_PHRED_PER_NAT * (best.max() - best), _MOST_PHRED).round()


def _preferring(pile: Pile, fit: Haplotypes, one: int, other: int) -> tuple[Ints, Bools]:
    """The fragments that prefer one haplotype to the other, and whether a read of each shows that by its bases."""
    chosen = np.flatnonzero(1 + fit.likelihoods[one] > REPEAT_ALLELE.odds * (1 + fit.likelihoods[other]))
    reads = pile.fragments[chosen]
    telling = (fit.uses[one, reads] > REPEAT_ALLELE.odds * fit.uses[other, reads]) & (reads != MISSING)
    return chosen, telling.any(axis=1)


def _support(pile: Pile, haplotype: Bytes, cut: int, fragments: Ints, split: Bools) -> Rows:
    rows, reads = np.zeros(len(fragments), SUPPORT), pile.fragments[fragments]
    first = pile.reads[reads.max(axis=1)]
    rows["name"], rows["library"], rows["split"] = first["name"], first["library"], split
    rows["fragment"], rows["weight"], rows["copies"], rows["owned"] = -1, 1, 1, True
    locate_fragments(pile, haplotype, cut, reads, make_placements(len(pile.reads)), rows)
    return rows
