from destruct.model.bases import reverse_complement
from destruct.model.junction import BreakEnd, Junction
from scripts.unedited import restored
from tests.builders import make_genome

GENOME = make_genome({"a": 100, "b": 80}, seed=1)
A, B = GENOME.fetch("a", 0, 100), GENOME.fetch("b", 0, 80)


def joined(one, two, inserted=""):
    return Junction(BreakEnd(*one), BreakEnd(*two), inserted)


def test_the_junctions_spell_the_samples_chromosomes():
    junctions = [
        joined(("a", 9, "+"), ("a", 10, "-"), "GATTACA"),
        joined(("a", 19, "+"), ("a", 39, "+")),
        joined(("a", 20, "-"), ("a", 40, "-")),
        joined(("a", 59, "+"), ("b", 30, "-")),
        joined(("a", 60, "-"), ("b", 29, "+"), "AAC"),
    ]
    first = A[:10] + "GATTACA" + A[10:20] + reverse_complement(A[20:40]) + A[40:60] + B[30:]
    assert restored(GENOME, junctions) == [first, reverse_complement(B[:30] + "GTT" + A[60:])]
    assert restored(GENOME, []) == [A, B]
