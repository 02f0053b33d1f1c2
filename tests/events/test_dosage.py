"""Which junctions may be written as DEL and DUP, and the one genotype of an event."""

import random
from dataclasses import replace

import pytest

from destruct.events.breaks import cut
from destruct.events.context import Context
from destruct.events.dosage import Levels
from destruct.events.stage import link_sites
from destruct.formats.vcf.writer import genotype
from destruct.model.junction import BreakEnd
from destruct.settings.events import EventSettings
from tests.events.world import GENOME, INTRONS, call_set, counted, depth, found, marks

DELETION, DUPLICATION = "2:49999+ 2:80000-", "2:50000- 2:79999+"
COPY = "2:7000- 2:41999+", "2:8199+ 2:42000-"  # of 7,000 to 8,200, inserted at 42,000


def chained(*texts):
    return [replace(counted(text), info={"CHAIN": 1}) for text in texts]


def genotypes(calls):
    return [genotype(call.counts[0]) for call in calls.calls]


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        (COPY, ["event", "event"]),
        (("2:999+ 2:30000-", "2:1000- 2:59999+", "2:29999+ 2:60000-"), ["event"] * 3),  # two segments change places
        (("2:9999+ 2:60000-", "2:10020- 2:29999+"), [None, "event"]),  # the deletion takes away most of its span
        (("2:9999+ 2:60000-", "2:60300+ 3:5000-"), [None, None]),  # a deletion beside a translocation
        (("2:9999+ 2:10200-", "2:10000- 2:10150+"), [None, None]),  # two alleles of a repeat
        (chained("2:9999+ 2:60000-", "2:60100+ 3:5000-"), ["event", None]),  # a template on the way to contig 3
        (chained("2:9999+ 2:60000-", "2:60100+ 2:70000-"), [None, None]),  # two deletions of one molecule
    ],
)
@pytest.mark.rule("EventContradicts")
def test_the_event_decides(calls, expected):
    assert marks(found(*calls)) == expected


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("call", "changes", "expected"),
    [
        (counted(DELETION), [], "depth"),
        (counted(DUPLICATION, 30, (55, 55)), [], "depth"),
        (counted(DELETION), [("2", 50_000, 80_000, 0.5)], None),
        (counted(DUPLICATION, 15, (30, 30)), [("2", 50_000, 80_000, 1.5)], None),
        (counted(DELETION), [("2", 30_000, 80_000, 0.5)], None),  # beside another deletion
        (counted(DELETION, 4, (40, 40)), [], None),  # subclonal
        (counted(DELETION, 4, (40, 40)), [("2", 50_000, 80_000, 1.4)], None),
        (counted("2:49999+ 2:50900-"), [], None),  # short
        (counted(DUPLICATION), [("2", 51_000, 79_000, 0)], None),  # slices around its ends
        (counted(DELETION), [("2", start, start + 2000, 0.02) for start in range(0, 99_000, 3000)], None),  # capture
        (counted("4:99999+ 4:106000-"), [], None),  # reads of its other copy may lie here
    ],
)
@pytest.mark.rule("DepthContradicts")
def test_the_depth_decides(call, changes, expected, seed):
    assert marks(found(call, depths=depth(*changes, usual=60, seed=seed))) == [expected]


@pytest.mark.rule("EventContradicts")
@pytest.mark.parametrize(("ratio", "expected"), [(0.6, None), (0.7, "event")])
def test_depth_outweighs_a_deletions_neighbours(ratio, expected):
    lost = counted("2:9999+ 2:13000-")
    lost = replace(lost, counts=(replace(lost.counts[0], depth_ratio=ratio),))
    assert marks(found(lost, "2:10100- 3:5000+", "2:12990+ 4:5000-"))[0] == expected


def test_true_deletions_keep_their_type_at_low_depth():
    generator, spans = random.Random(0), []
    for contig in "23":
        spans += [(contig, start, start + generator.randrange(1000, 4000)) for start in range(8000, 190_000, 14_000)]
    calls = [counted(f"{contig}:{start - 1}+ {contig}:{end}-", 6, (4, 4)) for contig, start, end in spans]
    for seed in range(10):
        assert not any(marks(found(*calls, depths=depth(*((*span, 0.5) for span in spans), usual=10, seed=seed))))


def test_levels_agree_with_counting_each_base():
    generator = random.Random(2)
    for _ in range(50):
        ends = sorted((BreakEnd("1", generator.randrange(60), generator.choice("+-")) for _ in range(6)), key=cut)
        level = [sum(1 if end.side == "-" else -1 for end in ends if cut(end) <= base) for base in range(61)]
        start, end = sorted(generator.sample(range(61), 2))
        assert Levels(ends).changed(start, end, -1, 1) == sum(each < 1 for each in level[start:end])


@pytest.mark.parametrize(("variant", "at_site", "expected"), [(19, 13, "0/1"), (30, 0, "1/1")])
@pytest.mark.rule("EventGenotype")
def test_a_copy_is_genotyped_at_its_site(variant, at_site, expected):
    calls = [counted(text, variant, (30, at_site)) for text in COPY]
    assert len(set(genotypes(call_set(*calls)))) == 2
    assert genotypes(found(*calls).call_set) == [expected] * 2


@pytest.mark.parametrize(("variant", "expected"), [(15, "0/1"), (30, "1/1")])
def test_a_retrocopy_without_its_site_is_genotyped_against_its_gene(variant, expected):
    assert genotypes(found(*(counted(text, variant, (30, 30)) for text in INTRONS)).call_set) == [expected] * 3


def test_sites_of_one_event_share_a_genotype_even_where_one_has_no_reads():
    calls = call_set(counted(COPY[0], 12, (25, 10)), counted(COPY[1], 0, (0, 0)))
    linked = link_sites(calls, EventSettings(), Context(GENOME))
    assert (genotypes(calls), genotypes(linked)) == (["1/1", "./."], ["0/1", "0/1"])


def test_a_site_of_another_person_does_not_take_its_neighbours_genotype():
    calls = call_set("2:9999+ 3:5000-", counted("2:10100+ 4:7000+", 0, (30, 30)))
    assert genotypes(link_sites(calls, EventSettings(), Context(GENOME))) == ["0/1", "0/0"]
