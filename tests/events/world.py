"""A genome that holds mobile elements and a gene, with depth that can be drawn on it."""

from itertools import pairwise

import numpy as np

from destruct.events.context import Context
from destruct.events.families import _HUMAN
from destruct.events.stage import find_events
from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, CallSet, Sample
from destruct.model.depth import BIN_SIZE, Depth
from destruct.score.genotype import expected_fractions, phred_likelihoods
from destruct.settings.events import EventSettings
from tests.builders import make_genome, random_bases
from tests.events.drawing import junction
from tests.pipeline.calling import overwrite

ELEMENTS = {
    name: each.head + random_bases(each.lengths.start + 10 - len(each.head + each.tail), 70 + number) + each.tail
    for number, (name, each) in enumerate(_HUMAN.items())
}
L1_END = 100_000 + len(ELEMENTS["L1"])
EXONS = (20_000, 20_200), (22_000, 22_150), (30_000, 30_180), (33_000, 33_900)  # on contig 1
ONE = (Sample("s", "sample", "s.bam"),)


def _genome():
    genome = make_genome({"1": 200_000, "2": 200_000, "3": 200_000, "4": 200_000, "HPV16": 7900}, seed=5)
    overwrite(genome, "1", 100_000, ELEMENTS["L1"])
    overwrite(genome, "1", 150_000, reverse_complement(ELEMENTS["Alu"]))
    overwrite(genome, "1", 160_000, reverse_complement(ELEMENTS["SVA"]))
    for (_, start), (end, _) in pairwise(EXONS):
        overwrite(genome, "1", start, "GT")
        overwrite(genome, "1", end - 2, "AG")
    overwrite(genome, "4", 150_000, genome.fetch("4", 100_000, 106_000))
    return genome


GENOME = _genome()
INTRONS = [f"1:{start - 1}+ 1:{end}-" for (_, start), (end, _) in pairwise(EXONS)]


def depth(*changes, usual=30, seed=0):
    """Each change is (contig, start, end, the factor by which depth is multiplied there)."""
    expected = np.full(len(GENOME.bases) // BIN_SIZE + 1, float(usual))
    for contig, start, end, factor in changes:
        first, stop = (GENOME.contigs.to_global(contig, each) // BIN_SIZE for each in (start, end))
        expected[first:stop] *= factor
    return Depth((np.random.default_rng(seed).poisson(expected * BIN_SIZE / 300) * 300).astype(np.int32))


def counted(text, variant=15, reference=(15, 15), **fields):
    """A call of one sample, with its reference fragments at each end, genotyped as if it stood alone."""
    joined = junction(text, GENOME.contigs, **fields) if isinstance(text, str) else text
    reference = reference[: len(joined.ends)]
    mean = round(sum(reference) / len(reference))
    likelihoods = phred_likelihoods(variant, mean, expected_fractions(joined, 150, 400, True))
    by_end = tuple((each, 0) for each in reference)
    counts = AlleleCounts(variant, 0, mean, 0, likelihoods if variant + mean else None, reference_by_end=by_end)
    return Call(0, joined, 50.0, (), (counts,))


def call_set(*calls):
    made = [each if isinstance(each, Call) else counted(each) for each in calls]
    numbered = tuple(Call(**{**vars(each), "number": number}) for number, each in enumerate(made, 1))
    return CallSet(GENOME.contigs, ONE, numbered, {})


def found(*calls, depths=None, genes=None, elements=(), **settings):
    context = Context(GENOME, [depths] if depths else (), elements=elements)
    return find_events(call_set(*calls), genes, EventSettings(**settings), context)


def marks(event_set):
    return [call.info.get("CONTRADICTED") for call in event_set.call_set.calls]
