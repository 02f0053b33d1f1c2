"""Where one end of a junction is sure and its partner is not, the sure end is a call of its own."""

from dataclasses import replace

import numpy as np

from destruct.align.sequence import fetch
from destruct.model.arrays import Rows
from destruct.model.bases import UNKNOWN, decode, reverse_complement
from destruct.model.calls import Call
from destruct.model.genome import Genome
from destruct.model.junction import Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.describe import oriented
from destruct.resolve.rules import PLACEMENT_ODDS
from destruct.rules import Number, RuleTable

RULES = RuleTable("score")
SURE_END = RULES.add(
    "SureEnd",
    "model",
    "calls",
    "A junction that fails only for doubt about one end also gives a passing single break-end at the other",
    likeliest=Number(0.45, "probability", "Of its best partner: one of two copies. Reads of a large family prove less"),
    partner_bases=Number(100, "bases", "Of the likeliest partner are written, as far as its reads reach"),
)


def end_placements(candidate: Candidate, alternatives: Rows) -> tuple[float, float]:
    """The probability that the junction has its near end, and its far end, whatever the other is."""
    ends = np.stack((alternatives["near"], alternatives["far"]))
    near, far = (
        1 - float(alternatives["probability"] @ (abs(ends - end) > PLACEMENT_ODDS.same_place).all(axis=0))
        for end in (candidate.near, candidate.far)
    )
    return near, far


def at_sure_end(call: Call, sure: int, genome: Genome) -> Call:
    """`sure` is the place of that end among the junction's. The other becomes the first of the alternatives."""
    junction = call.junction
    end, partner = junction.ends[sure], junction.ends[1 - sure]
    beyond = np.empty(min(SURE_END.partner_bases, call.fit.template_lengths[1 - sure]) * junction.precise, np.uint8)
    fetch(genome.bases, -oriented(genome.contigs, partner), beyond)
    inserted = reverse_complement(junction.inserted) if sure else junction.inserted
    single = Junction(end, None, inserted + decode(np.minimum(beyond, UNKNOWN)), precise=junction.precise)
    counts = tuple(
        replace(each, depth_ratio=None, reference_by_end=each.reference_by_end[sure : sure + 1]) for each in call.counts
    )
    return replace(
        call, junction=single, filters=(), counts=counts, alternatives=(partner, *call.alternatives), info={}
    )
