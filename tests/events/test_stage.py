import random
from dataclasses import replace
from itertools import pairwise

import pytest

from destruct.events.stage import write_events
from destruct.formats.results.event_tables import read_events
from destruct.model.calls import AlleleCounts, Sample
from destruct.model.events import Span
from destruct.model.genome import Contigs
from destruct.score.stage import CHAIN, VIA
from tests.events.drawing import call, events_of, junction


def types(*calls, **options):
    return [event.type for event in events_of(*calls, **options).events]


@pytest.mark.parametrize(
    ("expected", "junctions"),
    [
        ("deletion", ["1:999+ 1:3000-"]),
        ("tandem_duplication", ["1:1000- 1:2999+"]),
        ("insertion", ["1:999+ 1:1000-"]),
        ("insertion", ["1:1010+", "1:1000-"]),
        ("insertion", ["1:1010+ 2:500-", "1:1000-"]),
        ("single_break_end", ["1:999+"]),
        ("fold_back", ["1:999+ 1:1200+"]),
        ("inversion", ["1:999+ 1:900000+"]),
        ("inversion", ["1:999+ 1:1059+", "1:1000- 1:1060-"]),
        ("inversion", ["1:999+ 1:900000+", "1:1400- 1:900700-"]),
        ("inversion", ["1:999+ 1:900000+", "1:900- 1:900001-"]),
        ("unbalanced_translocation", ["1:999+ 2:5000-"]),
        ("reciprocal_translocation", ["1:999+ 2:5000-", "1:1000- 2:4999+"]),
        ("reciprocal_translocation", ["1:999+ 2:5000+", "1:3000- 2:4900-"]),
        ("dispersed_duplication", ["1:999+ 2:5000-", "1:1000- 2:55000+"]),
        ("dispersed_duplication", ["1:999+ 1:50000-", "1:990- 1:52000+"]),
        ("dispersed_duplication", ["1:999+ 1:52000+", "1:1000- 1:50000-"]),
        ("dispersed_duplication", ["1:999+ 1:50000-", "1:1400- 1:52000+"]),  # into a deletion
        ("complex", ["1:999+ 1:50000-", "1:1400- 1:49000+"]),
        ("balanced_cycle", ["1:999+ 2:5000-", "2:4900+ 3:7000+", "3:6980- 1:1030-"]),
        ("balanced_cycle", ["1:999+ 2:5000-", "2:4999+ 3:7000-", "3:6000+ 4:100-", "4:99+ 1:1000-"]),
        ("complex", ["1:999+ 2:5000-", "2:5900+ 3:7000-", "3:7800+ 1:1000-"]),  # two copies, inserted together
        ("complex", ["1:999+ 1:4999+", "1:3000- 1:5000-"]),  # AB -> b
        ("complex", ["1:999+ 1:3000-", "1:3000- 1:4999+"]),  # AB -> BB
        ("complex", ["1:999+ 1:3000-", "1:6999+ 1:6999+", "1:5000- 1:7000-"]),  # ABC -> BCc
    ],
)
@pytest.mark.rule("EventType")
def test_types(expected, junctions):
    assert types(*junctions) == [expected]


@pytest.mark.parametrize(
    "junctions",
    [
        ["1:999+ 1:3000-", "1:3200+ 1:5000-"],  # neighbouring deletions
        ["1:999+ 1:3000-", "1:1500+ 1:3600-"],  # overlapping deletions
        ["1:999+ 1:3000-", "1:999+ 1:3600-"],  # two alleles
        ["1:999+ 2:5000-", "1:90000- 2:70000+"],
    ],
)
@pytest.mark.rule("NeighbouringEnds")
def test_unrelated_junctions_stay_apart(junctions):
    assert len(types(*junctions)) == 2


@pytest.mark.rule("BalancedCycle")
@pytest.mark.parametrize(("lost", "expected"), [(9990, "balanced_cycle"), (10_010, "complex")])
def test_a_cycle_loses_only_so_much_at_a_break(lost, expected):
    assert types("1:999+ 2:5000-", "2:4999+ 3:7000-", f"3:6999+ 1:{1000 + lost}-") == [expected]


@pytest.mark.rule("NeighbouringEnds")
@pytest.mark.parametrize(("apart", "events"), [(4990, 1), (5010, 2)])
def test_neighbours_are_one_event(apart, events):
    assert len(types("1:999+ 2:5000-", f"1:{999 + apart}+ 3:5000-")) == events


def test_germline_and_somatic_are_never_mixed():
    events = events_of(call(1, "1:999+ 2:5000-"), call(2, "1:1000- 2:4999+", somatic=False, variant=(10, 2))).events
    assert [(event.origin, event.calls) for event in events] == [("somatic", ("sv1",)), ("germline", ("sv2",))]


def test_junctions_of_different_samples_are_not_joined():
    samples = (Sample("a", "sample", "a.bam"), Sample("b", "sample", "b.bam"))
    calls = call(1, "1:999+ 2:5000-", somatic=False), call(2, "1:1000- 2:4999+", somatic=False, variant=(0, 9))
    assert [event.origin for event in events_of(*calls, samples=samples).events] == [None, None]


def test_rejected_calls_are_in_no_event():
    found = events_of(call(1, "1:999+ 2:5000-"), call(2, "1:1000- 2:4999+", filters=("weak",)))
    assert [(each.event, each.event_type) for each in found.call_set.calls] == [
        ("event1", "TRA:UNBALANCED"),
        (None, None),
    ]


def test_only_an_exact_inversion_has_partners():
    def partners(*junctions):
        return [each.inversion_partner for each in events_of(*junctions).call_set.calls]

    assert partners("1:999+ 1:89999+", "1:1003- 1:90000-") == [2, 1]
    assert partners("1:999+ 1:89999+", "1:1400- 1:90000-") == [None, None]


def test_uncertain_ends_share_a_break():
    vague = junction("1:3200- 1:4999+", precise=False)
    vague = replace(vague, first=replace(vague.first, interval=(-250, 0)))
    assert types("1:999+ 1:3000-", vague) == ["complex"]


def test_dense_unrelated_junctions_are_rarely_joined():
    generator = random.Random(0)
    contigs = Contigs(tuple("1234"), (25_000_000,) * 4)

    def end():
        return f"{generator.choice('1234')}:{generator.randrange(25_000_000)}{generator.choice('+-')}"

    events = events_of(*(f"{end()} {end()}" for _ in range(2000)), contigs=contigs).events
    assert sum(len(event.calls) for event in events if len(event.calls) > 1) < 20


def test_a_shattered_chromosome_is_a_few_large_events():
    generator = random.Random(0)
    breaks = sorted(generator.sample(range(1000, 20_000_000, 300), 1000))
    pieces = [[f"1:{start + 40}-", f"1:{stop}+"] for start, stop in pairwise(breaks)]
    generator.shuffle(pieces)
    order = [
        f"1:{breaks[0]}+",
        *(end for piece in pieces for end in generator.sample(piece, 2)),
        f"1:{breaks[-1] + 1}-",
    ]
    events = events_of(*(f"{one} {other}" for one, other in zip(order[::2], order[1::2], strict=True))).events
    assert len(events) < 10
    assert min(len(event.calls) for event in events if event.type != "deletion") > 1


def test_the_table_reads_back(tmp_path):
    found = events_of("1:999+ 1:3000-", "1:19999+ 1:20000-", "1:99999+ 2:5000-", "1:100020- 2:4999+")
    assert [event.spans[0] for event in found.events] == [
        Span("1", 1000, 3000),
        Span("1", 20000, 20000),
        Span("1", 100000, 100020),
    ]
    write_events(tmp_path, found)
    assert read_events(tmp_path) == found.events
    assert "event1\tdeletion\tsomatic\t1\tsv1\t1:1001-3000\t" in (tmp_path / "events.tsv").read_text()
    assert not (tmp_path / "fusions.tsv").exists()


def test_the_whole_of_a_chain_joins_its_steps_and_adds_no_junction():
    whole = replace(call(3, "1:999+ 1:5000-"), info={VIA.key: ("sv1", "sv2")})
    found = events_of("1:999+ 2:700-", "2:790+ 1:5000-", whole)
    assert [(event.type, event.calls) for event in found.events] == [("complex", ("sv1", "sv2", "sv3"))]
    assert {each.event for each in found.call_set.calls} == {"event1"}


def test_a_short_copy_that_reads_span_is_no_translocation():
    steps = call(1, "1:999+ 2:700-"), call(2, "2:790+ 1:1000-")
    assert types(*steps) == ["reciprocal_translocation"]
    assert types(*(replace(step, info={CHAIN.key: 7}) for step in steps)) == ["dispersed_duplication"]


def test_a_chained_copy_beside_its_source_is_not_dispersed():
    steps = call(1, "1:5000- 1:5600-"), call(2, "1:5599+ 1:5599+")
    assert types(*(replace(step, info={CHAIN.key: 7}) for step in steps)) == ["complex"]


def test_a_template_at_a_deletion_is_no_inversion():
    def chain(*texts):
        return types(*(replace(call(number, text), info={CHAIN.key: 7}) for number, text in enumerate(texts, 1)))

    assert chain("1:999+ 1:9000122+", "1:5000- 1:9000000-") == ["complex"]
    assert chain("1:999+ 1:1199+", "1:1000- 1:1200-") == ["inversion"]


@pytest.mark.parametrize(
    ("normal", "status"),
    [
        (AlleleCounts(), "unknown"),
        (AlleleCounts(reference_split=5, likelihoods=(0, 15, 60)), "unknown"),
        (AlleleCounts(1, reference_split=30, likelihoods=(0, 70, 300)), "unknown"),
        (AlleleCounts(1, reference_split=1, likelihoods=(14, 0, 7)), "germline"),
        (AlleleCounts(2, reference_split=10, likelihoods=(4, 0, 90)), "germline"),
    ],
)
@pytest.mark.rule("EventStatus")
def test_germline_needs_a_normal_that_shows_it(normal, status):
    undecided = replace(call(1, "1:999+ 1:3000-", somatic=False), counts=(AlleleCounts(10), normal))
    assert [event.origin for event in events_of(undecided).events] == [status]


@pytest.mark.parametrize(("partner", "status"), [({}, "somatic"), ({"somatic": False, "variant": (9, 9)}, "germline")])
def test_an_undecided_junction_takes_the_status_of_its_event(partner, status):
    events = events_of(call(1, "1:999+ 2:5000-", somatic=False), call(2, "1:1000- 2:4999+", **partner)).events
    assert [(event.origin, event.type) for event in events] == [(status, "reciprocal_translocation")]
