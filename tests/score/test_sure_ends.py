import numpy as np
import pytest

from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, Fit
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import Candidate
from destruct.resolve.placement import ALTERNATIVE
from destruct.score.sure_ends import at_sure_end, end_placements
from tests.alleles import ARM, joined, spelt
from tests.builders import make_genome

GENOME = make_genome({"a": 3000, "b": 3000})
COUNTS = AlleleCounts(5, 4, 9, 8, None, 0.5, ((10, 11), (8, 5)))


def ambiguous(sides="+-", lengths=(300, 300), **fields):
    junction = Junction(BreakEnd("a", 1000, sides[0]), BreakEnd("b", 2000, sides[1]), **fields)
    others = (BreakEnd("b", 500, "+"),)
    return Call(1, junction, 50, ("Ambiguous",), (COUNTS,), fit=Fit(template_lengths=lengths), alternatives=others)


@pytest.mark.parametrize(("moved", "far"), [(1000, 0.6), (1001, 0.4)])
def test_an_end_is_as_sure_as_the_places_that_share_it_either_way_round(moved, far):
    places = [(5000, -70_000, 0.3), (-80_000, 5000, 0.1), (5000, -20_000 - moved, 0.2), (40_000, -20_000, 0.05)]
    alternatives = np.array([(0, *each) for each in places], ALTERNATIVE)
    assert end_placements(Candidate(5000, -20_000), alternatives) == pytest.approx((0.95, far))


@pytest.mark.parametrize("sure", [0, 1])
@pytest.mark.parametrize("sides", ["++", "+-", "-+", "--"])
def test_a_sure_end_goes_on_as_the_allele_does(sides, sure):
    call = ambiguous(sides, inserted="GATTACA")
    pieces = joined(*((end.contig, end.position, end.side) for end in call.junction.ends), "GATTACA")
    allele = "".join(spelt(GENOME, piece) for piece in pieces)
    single = at_sure_end(call, sure, GENOME)
    onward = (reverse_complement(allele) if sure else allele)[ARM : ARM + 107]
    assert (single.junction, single.filters) == (Junction(call.junction.ends[sure], None, onward), ())
    assert single.alternatives == (call.junction.ends[1 - sure], *call.alternatives)
    assert single.counts[0].reference_by_end == (COUNTS.reference_by_end[sure],)


def test_only_bases_of_the_partner_that_reads_cover_are_written():
    assert [len(at_sure_end(ambiguous(lengths=(30, 70)), sure, GENOME).junction.inserted) for sure in (0, 1)] == [
        70,
        30,
    ]
    assert at_sure_end(ambiguous(precise=False), 0, GENOME).junction.inserted == ""
