from dataclasses import replace

import pytest

from destruct.events.circles import find_circles, without_origins
from destruct.events.context import Context
from destruct.events.stage import find_events, link_sites
from destruct.formats.vcf.writer import genotype
from destruct.model.calls import AlleleCounts, Call, CallSet
from destruct.model.events import Span
from destruct.model.genes import Genes
from destruct.model.genome import Contigs
from destruct.settings.events import EventSettings
from tests.events.drawing import junction
from tests.events.test_genes import gene
from tests.events.world import ONE

CONTIGS = Contigs(("chr1", "chrM", "ring", "big"), (50_000, 16_000, 10_000, 1_000_000))


def call(text, variant=30, reference=30, number=1, **fields):
    counts = AlleleCounts(variant, 0, reference, 0, (200, 9, 0), 1.5)
    return Call(number, junction(text, CONTIGS, **fields), 99.0, (), (counts,))


def circles(*calls, declared=None, **settings):
    return find_circles(CONTIGS, calls, declared or {}, EventSettings(**settings))


def filters(*calls):
    return [each.filters for each in without_origins(CallSet(CONTIGS, ONE, calls, {}), circles(*calls)).calls]


def events(made, genes=None):
    context = Context(circles={"ring": "reads", "big": "header"})
    return find_events(CallSet(CONTIGS, ONE, (made,), {}), genes, EventSettings(), context)


@pytest.mark.rule("CircularOrigin")
def test_a_circle_is_known_by_its_header_its_name_or_its_reads():
    origin = call("ring:0- ring:9999+")
    assert circles() == {"chrM": "name"}
    assert circles(origin, circular_contigs="") == {"ring": "reads"}
    assert circles(origin, declared={"chr1": True, "chrM": False, "ring": False}) == {"chr1": "header"}


@pytest.mark.rule("CircularOrigin")
@pytest.mark.parametrize(
    ("made", "expected"),
    [
        (call("ring:500- ring:9000+", 40, 1), True),
        (call("ring:500- ring:9000+", 39, 1), False),
        (call("ring:500- ring:7900+", 40, 0), False),
    ],
)
def test_a_circle_may_have_lost_its_origin_from_every_copy(made, expected):
    assert ("ring" in circles(made)) == expected


@pytest.mark.rule("CircularOrigin")
@pytest.mark.parametrize(
    ("made", "is_origin"),
    [
        (call("ring:0- ring:9999+"), True),
        (call("ring:9- ring:9979+", inserted="A" * 29), True),
        (call("chrM:10- chrM:15979+"), False),
        (call("chrM:0- chrM:15999+", inserted="A" * 30), False),
        (call("chrM:0+ chrM:15999+"), False),
    ],
)
def test_only_the_origin_is_filtered(made, is_origin):
    assert filters(made) == [("CircularOrigin",) * is_origin]


def test_a_known_site_at_the_origin_is_filtered_and_in_no_event():
    sites = CallSet(CONTIGS, ONE, (call("chrM:0- chrM:15999+"), call("chrM:300- chrM:15499+", number=2)), {})
    linked = link_sites(sites, EventSettings(), Context(circles={"chrM": "name"})).calls
    assert [(each.filters, each.event_type) for each in linked] == [(("CircularOrigin",), None), ((), "DEL")]


def test_a_chain_through_the_origin_leaves_its_other_step():
    whole = replace(call("ring:900- ring:9999+", number=3), info={"VIA": ("sv1", "sv2")})
    found = filters(call("ring:0- ring:9999+"), call("ring:39+ ring:900-", number=2), whole)
    assert list(map(bool, found)) == [True, False, True]


@pytest.mark.rule("AcrossOrigin")
@pytest.mark.parametrize(
    ("made", "kind", "length"),
    [
        (call("ring:300- ring:9499+"), "deletion", -800),
        (call("ring:2000- ring:7000+"), "deletion", -4999),
        (call("ring:2000- ring:6999+"), "tandem_duplication", None),
        (call("ring:999+ ring:8501-"), "tandem_duplication", 2499),
        (call("ring:999+ ring:8500-"), "deletion", None),
        (call("ring:0- ring:9999+", inserted="ACGT" * 20), "insertion", 80),
        (call("chr1:300- chr1:49499+"), "tandem_duplication", None),
    ],
)
def test_the_shorter_arc_is_the_event(made, kind, length):
    found = events(made)
    (event,), (told,) = found.events, found.call_set.calls
    assert (event.type, told.info.get("ARCLEN")) == (kind, length)
    assert told.info.get("CONTRADICTED") == (length and "origin")


def test_a_deletion_across_the_origin_has_two_spans_and_its_own_genotype():
    found = events(call("ring:300- ring:9499+"))
    assert found.events[0].spans == (Span("ring", 9500, 10_000), Span("ring", 0, 300))
    assert genotype(found.call_set.calls[0].counts[0]) == "0/1"


@pytest.mark.parametrize(("start", "deleted"), [(40_000, ()), (60_000, ("P",))])
def test_genes_are_those_of_the_arc(start, deleted):
    (event,) = events(call(f"big:{start}- big:990000+"), Genes([gene("P", "big", "+")])).events
    assert (event.genes_deleted, event.genes_duplicated) == (deleted, ())
