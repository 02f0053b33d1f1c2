"""What the reference is like around a junction."""

import pytest

from destruct.model.bases import encode, reverse_complement
from destruct.resolve.candidates import Candidate, tabulate
from destruct.score.context import contexts_of
from tests.builders import make_genome, random_bases
from tests.sequencing import diverged, tandem

PLAIN = random_bases(8000, 1)


def context(bases, near, far, inserted=""):
    """Of a deletion from after `near` to before `far`, or of a single break-end."""
    genome = make_genome({"one": bases})
    origin = int(genome.contigs.starts[0])
    table = tabulate([Candidate(origin + near, -origin - far if far else 0, encode(inserted).tobytes())])
    return contexts_of(genome.bases, *table)[0]


def pasted(*pieces):
    bases = PLAIN
    for at, piece in pieces:
        bases = bases[:at] + piece + bases[at + len(piece) :]
    return bases


def test_plain_sequence_has_nothing_of_note_even_near_a_contigs_end():
    for near, far in ((2000, 5000), (20, 7980)):
        found = context(PLAIN, near, far, random_bases(40, 2))
        assert found["likeness"] < 0.15 and not found["tandem"] and not found["folded"]


@pytest.mark.rule("FoldedBases")
@pytest.mark.parametrize("far", [2100, 0])
@pytest.mark.parametrize(("length", "turned", "folded"), [(15, True, False), (16, True, True), (60, False, False)])
def test_inserted_bases_are_folded_if_they_are_the_other_strand_nearby(far, length, turned, folded):
    bases = PLAIN[1900 : 1900 + length]
    assert context(PLAIN, 2000, far, reverse_complement(bases) if turned else bases)["folded"] == folded


@pytest.mark.parametrize(("far", "folded"), [(3000, True), (3001, False)])
def test_only_a_local_junction_is_a_fold(far, folded):
    assert context(PLAIN, 2000, far, reverse_complement(PLAIN[1900:1960]))["folded"] == folded


def test_copies_are_alike_anywhere_but_in_register_only_where_the_junction_lays_them():
    bases = pasted((4850, diverged(PLAIN[1850:2150], 0.03)))
    level, shifted = context(bases, 1999, 5000), context(bases, 1999, 5300)
    assert min(level["likeness"], level["in_register"], shifted["likeness"]) > 0.7 and shifted["in_register"] < 0.15


@pytest.mark.parametrize("array", [tandem(2, 20), tandem(30, 8)], ids=["short", "long"])
def test_each_end_in_a_tandem_repeat_counts_half(array):
    start = 2000 - len(array) // 2
    one, both = pasted((start, array)), pasted((start, array), (start + 3000, array))
    found = context(one, 2000, 5000), context(both, 2000, 5000), context(one, 2000, 0)
    assert [each["tandem"] for each in found] == [0.5, 1, 1]
