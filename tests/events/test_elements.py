from dataclasses import replace

import pytest

from destruct.events.context import Context
from destruct.events.elements import with_whole_elements
from destruct.events.stage import find_events
from destruct.formats.vcf.writer import genotype
from destruct.settings.events import EventSettings
from tests.builders import make_genome, random_bases
from tests.events.world import ELEMENTS, GENOME, call_set, counted
from tests.pipeline.calling import overwrite

ALU, TAIL = ELEMENTS["Alu"], "A" * 20
COPIES = make_genome({name: GENOME.fetch(name, 0, 200_000) for name in GENOME.contigs.names})
overwrite(COPIES, "1", 5000, ALU)
overwrite(COPIES, "1", 60_000, ALU)
CONTEXT, SETTINGS = Context(COPIES), EventSettings()


def edges(start, end):
    """An insertion at 2:9,000 with a target site of 12, whose two ends match these places."""
    five = counted(f"1:{start}- 2:9011+", 12, (30, 0))
    return five, counted(f"1:{end - 1}+ 2:9000-", 16, (30, 2), inserted=TAIL)


@pytest.mark.rule("OldCopy")
def test_edges_that_lead_to_two_copies_become_one_insertion():
    whole = replace(counted("1:100+ 3:100-"), info={"VIA": ("sv4",)})
    given = call_set(whole, *edges(5000, 60_000 + len(ALU)), "1:70000+ 4:100-")
    joined, order = with_whole_elements(given, CONTEXT, SETTINGS)
    assert (order, [call.filters for call in joined.calls]) == ([0, 1, 3, 2], [(), ("OldCopy",), (), ()])
    assert joined.calls[0].info["VIA"] == ("sv3",)
    junction, (counts,) = joined.calls[3].junction, joined.calls[3].counts
    assert (junction.kind, junction.first.position) == ("insertion", 8999)
    assert (junction.inserted, junction.inserted_end) == (COPIES.fetch("2", 9000, 9012) + ALU[:120], ALU[-120:] + TAIL)
    assert (counts.variant, counts.reference_by_end, genotype(counts)) == (28, ((0, 0), (2, 0)), "1/1")
    insert = find_events(joined, None, SETTINGS, CONTEXT).events[-1].insert
    assert (insert.element, insert.target_site >= 12, insert.tail >= 20) == ("Alu", True, True)


@pytest.mark.parametrize(("head", "is_element"), [("CCCTCT" * 20, True), (random_bases(120, 1), False)])
def test_the_edge_with_the_tail_names_the_element_only_if_the_other_is_a_simple_repeat(head, is_element):
    five, three = counted("2:9011+ 3:500-", inserted=head), edges(5000, 60_000 + len(ALU))[1]
    joined, _ = with_whole_elements(call_set(five, three), CONTEXT, SETTINGS)
    assert (("OldCopy",) in [call.filters for call in joined.calls]) == is_element


@pytest.mark.rule("OldCopy")
@pytest.mark.parametrize(("start", "end"), [(5000, 5000 + len(ALU)), (10_000, 70_000)], ids=["one copy", "no element"])
def test_other_edges_stay_junctions(start, end):
    given = call_set(*edges(start, end))
    assert with_whole_elements(given, CONTEXT, SETTINGS)[0].calls == given.calls
