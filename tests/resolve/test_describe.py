from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from destruct.model.bases import encode, reverse_complement
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import exact_candidate
from destruct.resolve.describe import candidate_of, junction_of, oriented
from destruct.resolve.matching import JunctionIndex
from tests.builders import make_genome, random_bases

# Two letters make homology common.
GENOME = make_genome(
    {name: random_bases(900, seed).translate(str.maketrans("CG", "AT")) for seed, name in enumerate("ab")}
)
sides = st.sampled_from("+-")
ends = st.tuples(
    st.builds(BreakEnd, st.just("a"), st.integers(200, 300), sides),
    st.builds(BreakEnd, st.sampled_from("ab"), st.integers(600, 700), sides),
)


def whole(junction):
    """All that the junction joins, out to the contigs' ends, on whichever strand sorts first."""

    def into(end):
        return (
            GENOME.fetch(end.contig, 0, end.position + 1)
            if end.side == "+"
            else reverse_complement(GENOME.fetch(end.contig, end.position, 900))
        )

    text = into(junction.first) + junction.inserted + reverse_complement(into(junction.second))
    return min(text, reverse_complement(text))


def moved(end, steps):
    return replace(end, position=end.position + steps * (1 if end.side == "+" else -1))


@given(ends, st.text("ACT", max_size=4))
def test_a_normalised_junction_spells_the_same_sequence_from_either_end(pair, inserted):
    given_as = Junction(*pair, inserted)
    candidate = candidate_of(GENOME, given_as)
    assert whole(junction_of(GENOME, candidate)) == whole(given_as)
    if not candidate.inserted:
        far, near = (oriented(GENOME.contigs, end) for end in pair)
        assert candidate == exact_candidate(GENOME.bases, near, far, encode(reverse_complement(inserted)))


@given(ends)
def test_homology_equals_the_number_of_ways_to_write_the_junction(pair):
    junction = junction_of(GENOME, candidate_of(GENOME, Junction(*pair)))
    shifted = (Junction(moved(junction.first, step), moved(junction.second, -step)) for step in range(-60, 61))
    same = [each for each in shifted if whole(each) == whole(junction)]
    assert junction.homology == len(same) - 1
    for place, end in enumerate(junction.ends):
        offsets = [each.ends[place].position - end.position for each in same]
        assert end.interval == (min(offsets), max(offsets))
    assert junction.first.interval[0] == 0


def test_a_target_site_is_part_of_its_insertion():
    given_as = Junction(BreakEnd("a", 311, "+"), BreakEnd("a", 300, "-"), "G" * 60)
    junction = junction_of(GENOME, candidate_of(GENOME, given_as))
    assert (junction.kind, junction.size, junction.first.position) == ("insertion", 72, 299)
    assert whole(junction) == whole(given_as)
    assert candidate_of(GENOME, junction).inserted == encode("G" * 60).tobytes()


def test_matching_allows_for_intervals_and_minds_sides():
    first, second = BreakEnd("a", 1020, "+"), BreakEnd("b", 50, "-")
    known = [
        Junction(replace(first, position=1030), second),
        Junction(replace(first, position=3000, interval=(-1985, 0)), second),
        Junction(replace(first, position=1031), second),
        Junction(replace(first, side="-"), second),
        Junction(second, None),
    ]
    assert JunctionIndex(known, 10).matches(Junction(first, second)) == [1, 4, 0]
