"""The reads of one repeat locus as they are after gathering, drawn without an aligner."""

import numpy as np

from destruct.model.bases import encode
from destruct.resolve.repeats.fit import make_pile
from destruct.resolve.repeats.reads import INSIDE, LEFT, LOCUS_READ, RIGHT, LocusReads
from destruct.resolve.repeats.rules import READ_CORRECTION, TANDEM_ARRAY
from destruct.resolve.repeats.stage import Donor
from tests.builders import random_bases
from tests.sequencing import USUAL, diverged, fragments_of

KMER, MARGIN, FLANK = READ_CORRECTION.kmer, TANDEM_ARRAY.margin, 700
BEFORE, AFTER = random_bases(FLANK + MARGIN, 11), random_bases(MARGIN + FLANK, 12)


def window_of(array):
    return BEFORE[FLANK:] + array + AFTER[:MARGIN]


def codes(bases):
    return encode(bases).copy()


def donor(shape=USUAL, searched=True):
    lengths = np.exp(-0.5 * ((np.arange(shape.mean + 4 * shape.deviation) - shape.mean) / shape.deviation) ** 2)
    return Donor(searched, lengths[None], shape.read_length, shape.mean)


def as_reads(rows):
    """From dicts of fields, with the `bases` as text."""
    table = np.zeros(len(rows), LOCUS_READ)
    for number, fields in enumerate(rows):
        for name, value in fields.items():
            table[name if name != "bases" else "length"][number] = value if name != "bases" else len(value)
    table["bases_at"] = table["length"].cumsum() - table["length"]
    return LocusReads(table, codes("".join(fields.get("bases", "") for fields in rows)))


def drawn(arrays, depth=18, seed=0, shape=USUAL):
    """From a haplotype with each of the arrays."""
    random, rows = np.random.default_rng(seed), []
    for array in arrays:
        window = window_of(array)
        for start, end in fragments_of(BEFORE + array + AFTER, depth, random, shape):
            shared = {"name": len(rows) + 1, "full_length": shape.read_length, "whole": True}
            for reverse, first in enumerate((start - FLANK, end - shape.read_length - FLANK)):
                fields = _cut(window, first, first + shape.read_length, reverse)
                fields["bases"] = diverged(fields["bases"], shape.error, random)
                rows.append(shared | fields | {"reverse": reverse, "ends": len(rows) + 1})
    return as_reads(rows)


def _cut(window, first, last, reverse):
    five_prime = last if reverse else first
    if last <= KMER:
        return {"side": LEFT, "outer": five_prime, "bases": ""}
    if first >= len(window) - KMER:
        return {"side": RIGHT, "outer": five_prime - len(window), "bases": ""}
    outer = max(last - len(window) if reverse else -first, 0)
    return {"side": INSIDE, "outer": outer, "bases": window[max(first, 0) : last]}


def piled(reference, arrays, depth=18, seed=0, shape=USUAL):
    return make_pile(drawn(arrays, depth, seed, shape), codes(window_of(reference)), *donor(shape)[1:])
