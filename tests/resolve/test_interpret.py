"""From a contig to the candidates that it shows."""

from types import SimpleNamespace

import numpy as np
import pytest

from destruct.model.bases import encode
from destruct.model.sequences import pack
from destruct.resolve.assemble import ANCHOR
from destruct.resolve.interpret import Origin, interpret
from destruct.settings.resolve import ResolveSettings
from tests.builders import make_genome, random_bases
from tests.sequencing import mutated

HOME, PARTNER = random_bases(3000, 1), random_bases(300, 2)


def read_off(tail, copies):
    """The contigs and positions to which a contig's candidates lead, and its tail's origin."""
    others = {f"copy{n}": random_bases(1000, (n, 3)) + PARTNER + random_bases(1000, (n, 4)) for n in range(copies)}
    genome, contig = make_genome({"home": HOME} | others), encode(HOME[1500 - ANCHOR : 1500] + tail)
    ends = np.array([genome.contigs.to_global("home", 1499)])
    assemblies = SimpleNamespace(contigs=pack([contig]), ends=ends, confirmed=[len(contig)], votes=[5])
    candidates, (leaving,) = interpret(genome, assemblies, True, ResolveSettings())
    places = (genome.contigs.to_local(max(abs(each.near), abs(each.far))) for each in candidates)
    return sorted((name, pytest.approx(position, abs=5)) for name, position in places), leaving.origin


@pytest.mark.parametrize("copies", [1, 2, 3])
def test_each_copy_of_the_partner_is_a_candidate(copies):
    assert read_off(PARTNER, copies)[0] == [(f"copy{n}", 1000) for n in range(copies)]


@pytest.mark.rule("ContigOrigin")
@pytest.mark.parametrize(
    ("changes", "copies", "known"), [(8, 2, True), (10, 2, False), (10, 1, True), (26, 1, True), (28, 1, False)]
)
def test_a_mutated_partner_is_known_only_if_it_has_no_other_copy(changes, copies, known):
    tail = mutated(PARTNER, np.linspace(50, 250, changes).astype(int))
    assert (read_off(tail, copies)[1] != Origin.UNKNOWN) == known


def test_new_sequence_leads_nowhere():
    assert read_off(random_bases(300, 9), 1) == ([], Origin.UNKNOWN)
