"""Events are drawn as letters; their junctions, allele counts and depth are worked out from the drawing."""

import itertools
from collections import Counter

import numpy as np
import pytest

from destruct.callers.complex.coverage import Coverage
from destruct.callers.complex.stage import find_structures
from destruct.model.calls import AlleleCounts, Call
from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.events import Span
from destruct.model.genome import Contigs, Genome
from destruct.settings.complex import ComplexSettings
from destruct.settings.events import EventSettings
from tests.events.drawing import events_of, junction

CONTIGS = Contigs(("1", "2"), (10_000_000, 10_000_000))
SPANS = {
    "L": Span("1", 0, 20_000),
    "A": Span("1", 20_000, 22_000),
    "B": Span("1", 22_000, 23_500),
    "C": Span("1", 23_500, 26_000),
    "R": Span("1", 26_000, 100_000),
    "X": Span("2", 0, 30_000),
    "Y": Span("2", 30_000, 100_000),
}
BASES = np.resize(np.arange(4, dtype=np.uint8), CONTIGS.starts[-1])
GENOME = Genome(CONTIGS, BASES)
DEPTH = 60


def leaving(letter):
    contig, start, end = SPANS[letter.upper()]
    return f"{contig}:{end - 1}+" if letter.isupper() else f"{contig}:{start}-"


def adjacencies(chromosomes):
    pairs = (pair for chromosome in chromosomes.split() for pair in itertools.pairwise(chromosome))
    return Counter(tuple(sorted((leaving(one), leaving(other.swapcase())))) for one, other in pairs)


def coverage(chromosomes, dosage, bias=None):
    bin_bases = np.zeros(len(BASES) // BIN_SIZE + 1)
    for letter, (contig, start, end) in SPANS.items():
        first, stop = (CONTIGS.to_global(contig, place) // BIN_SIZE for place in (start, end))
        level = (1 + dosage * (chromosomes.upper().count(letter) - 1)) * (bias or {}).get(letter, 1)
        bin_bases[first:stop] = DEPTH * BIN_SIZE * level
    return Coverage.learn(Depth(bin_bases.astype(np.int32)), GENOME, 300)


def solve(chromosomes, dosage=0.5, *, depth_of=None, bias=None, missing=None, filtered=None, **settings):
    reference, present = adjacencies("LABCR XY"), adjacencies(chromosomes)
    calls = []
    for ends, copies in present.items():
        if ends not in reference and ends not in adjacencies(missing or ""):
            kept = sum(present[bond] for end in ends for bond in reference if end in bond) / 2
            counts = AlleleCounts(round(DEPTH * dosage * copies), 0, round(DEPTH * (1 + dosage * (kept - 1))))
            filters = ("weak",) if ends in adjacencies(filtered or "") else ()
            calls.append(Call(len(calls) + 1, junction(" ".join(ends)), 50, filters, (counts, AlleleCounts()), True))
    coverages = [coverage(depth_of or chromosomes, dosage, bias), coverage("LABCR XY", 0, bias)]
    found, parts = find_structures(
        events_of(*calls, contigs=CONTIGS), coverages, ComplexSettings(**settings), EventSettings()
    )
    letter_of = {span: letter for letter, span in SPANS.items()}
    return found, " ".join(f"{part.change}:{letter_of.get(part.span, '?')}" for part in parts)


@pytest.mark.parametrize("dosage", [1, 0.5, 0.2])
@pytest.mark.parametrize(
    ("after", "structures", "parts"),
    [
        ("BC", ["A -> -"], "DEL:A"),
        ("AABC", ["A -> AA"], "DUP:A"),
        ("aBC", ["A -> a"], "INV:A"),
        ("BBC", ["AB -> BB"], "DEL:A DUP:B"),
        ("bC", ["AB -> b"], "DEL:A INV:B"),
        ("BCc", ["ABC -> BCc"], "DEL:A DUP:C INV:C"),
        ("bBC", ["AB -> bB"], "DEL:A DUP:B INV:B"),
        ("ABAC", ["AB -> ABA"], "DUP:A"),
        ("ABA", ["ABC -> ABA"], "DUP:A DEL:C"),
        ("BAC", ["AB -> BA"], ""),
        ("cbC", ["ABC -> cbC", "ABC -> cBC"], "DEL:A INV:B DUP:C INV:C"),
        ("ABaC", ["AB -> ABa", "AB -> Aba"], "DUP:A INV:A"),
    ],
)
def test_structures_within_a_contig(dosage, after, structures, parts):
    found, found_parts = solve(f"L{after}R XY", dosage)
    (event,) = found.events
    assert (list(event.structures), found_parts) == (structures, parts)
    assert event.dosage == pytest.approx(dosage, abs=0.03)
    assert found.call_set.calls[0].info["EVENT_STRUCTURE"][0] == structures[0].replace(" -> ", ":")


@pytest.mark.parametrize(
    ("chromosomes", "structures", "parts"),
    [
        ("LAY XBCR", ["AB / CD -> AD / CB"], ""),
        ("LAY XCR", ["ABC / DE -> AE / DC"], "DEL:B"),
        ("LABCR XBY", ["ABC / DE -> ABC / DBE", "ABC / DE -> ABE / DBC"], "DUP:B"),
        ("LABCR XbY", ["ABC / DE -> ABC / DbE", "ABC / DE -> ABd / cbE"], "DUP:B INV:B"),
        ("LAY", ["AB / CD -> AD"], ""),
    ],
)
def test_structures_between_contigs(chromosomes, structures, parts):
    found, found_parts = solve(chromosomes)
    assert ([list(event.structures) for event in found.events], found_parts) == ([structures], parts)


def test_every_short_rearrangement_is_among_its_own_structures():
    checked = 0
    for letters in itertools.product("ABCabc", repeat=3):
        after = "".join(letters)
        junctions = adjacencies(f"L{after}R") - adjacencies("LABCR")
        found, _ = solve(f"L{after}R XY", 1)
        cuts = {int(end[2:-1]) + end.endswith("+") for ends in junctions for end in ends}
        if len(found.events) == 1 and len(cuts) == 4 and set(junctions.values()) == {1}:
            assert f"ABC -> {after}" in found.events[0].structures
            checked += 1
    assert checked > 100


def test_depth_supplies_the_turn_of_an_inverted_duplication():
    found, parts = solve("LABCcR XY", missing="Cc")
    (event,) = found.events
    assert (event.type, event.structures, event.unseen_junctions, parts) == ("complex", ("A -> Aa",), 1, "DUP:C INV:C")


def test_level_depth_supplies_the_other_junction_of_an_inversion():
    found, parts = solve("LABcR XY", missing="Bc")
    assert (found.events[0].type, found.call_set.calls[0].event_type, parts) == ("inversion", "INV", "INV:C")


def test_a_filtered_call_may_complete_an_event():
    found, parts = solve("LaCR XY", filtered="La")
    (event,) = found.events
    assert (event.type, event.structures, event.unseen_junctions, parts) == ("complex", ("AB -> a",), 1, "INV:A DEL:B")
    assert [call.filters for call in found.call_set.calls] == [("weak",), ()]


def test_a_fold_back_that_ends_the_arm_needs_no_other_junction():
    found, parts = solve("LABal XY")
    (event,) = found.events
    assert (event.type, event.structures, event.unseen_junctions, parts) == ("fold_back", ("ABC -> ABa",), 0, "")


def test_a_junction_may_be_used_twice():
    assert solve("LBBBCR XY", 1)[0].events[0].structures == ("AB -> BBB",)


def test_level_depth_refutes_a_deletion():
    found, parts = solve("LBCR XY", depth_of="LABCR XY", longest_repeat=1000)
    assert (found.events[0].structures, parts) == ((), "")


def test_a_deleted_mobile_element_may_keep_its_depth():
    assert solve("LBCR XY", depth_of="LABCR XY")[1] == "DEL:A"


def test_junctions_that_need_extra_chromosomes_get_no_structure():
    calls = events_of("1:20000- 1:20300-", "1:20310- 1:20600-", "1:20610- 1:20900-", contigs=CONTIGS)
    found, _ = find_structures(calls, [coverage("LABCR XY", 0)] * 2, ComplexSettings(), EventSettings())
    assert [(event.type, event.structures) for event in found.events] == [("complex", ())]


def test_the_normal_corrects_local_bias():
    assert solve("LBCR XY", bias={"A": 2}, longest_repeat=1000)[1] == "DEL:A"


def test_gc_content_corrects_local_bias():
    contigs = Contigs(("1",), (400_000,))
    bases = BASES[: contigs.starts[-1]].copy()
    bases[: 1200 * BIN_SIZE] = 1
    bin_bases = np.where(np.arange(len(bases) // BIN_SIZE + 1) < 1200, 15, 30).astype(np.int32) * BIN_SIZE
    biased = Coverage.learn(Depth(bin_bases), Genome(contigs, bases), 300)
    depths = [biased.measure(Span("1", start, start + 2000), None).depth for start in (5_000, 300_000)]
    assert depths == pytest.approx([30, 30])


def test_an_inversion_with_a_staggered_break_is_still_inverted():
    calls = events_of("1:20099+ 1:79999+", "1:20000- 1:80000-", contigs=CONTIGS)
    _, parts = find_structures(calls, [coverage("LABCR XY", 0)] * 2, ComplexSettings(), EventSettings())
    assert (Span("1", 20_100, 80_000), "INV", "event1") in parts
