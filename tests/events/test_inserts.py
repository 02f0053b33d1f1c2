import random
from dataclasses import replace

import pytest

from destruct.errors import InputError
from destruct.events.families import Families
from destruct.events.rna import warn_of_rna
from destruct.events.stage import write_events
from destruct.formats.fasta.elements import read_elements
from destruct.formats.results.event_tables import read_events
from destruct.model.bases import reverse_complement
from destruct.model.events import Insert, Span
from tests.builders import random_bases
from tests.events.world import ELEMENTS, GENOME, INTRONS, L1_END, call_set, counted, depth, found, marks

SITE = 50_000
TARGET = GENOME.fetch("2", SITE, SITE + 14)
TAIL = "C" + "A" * 25


def inserted(bases, turned=False, unspanned=False, target=TARGET, **options):
    bases = target + (reverse_complement(bases) if turned else bases)
    fields = {"inserted": bases[:130], "inserted_end": bases[-130:]} if unspanned else {"inserted": bases}
    (event,) = found(counted(f"2:{SITE - 1}+ 2:{SITE}-", **fields), **options).events
    return event


def mutated(bases, share):
    generator = random.Random(1)
    return "".join(generator.choice("ACGT") if generator.random() < share else base for base in bases)


@pytest.mark.parametrize("unspanned", [False, True])
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("family", ELEMENTS)
@pytest.mark.rule("ElementFamily")
def test_an_element_is_named_from_the_references_copies(family, turned, unspanned):
    event = inserted(mutated(ELEMENTS[family][-900:], 0.03) + TAIL, turned, unspanned)
    assert (event.type, event.vcf_type, event.insert.element) == ("insertion", "INS:ME", family)
    assert 14 <= event.insert.target_site <= 16 and 23 <= event.insert.tail <= 27 and not event.insert.inverted


@pytest.mark.parametrize("unspanned", [False, True])
@pytest.mark.parametrize("turned", [False, True])
def test_an_inverted_5_prime_end(turned, unspanned):
    l1 = ELEMENTS["L1"]
    insert = inserted(reverse_complement(l1[-1500:-700]) + l1[-680:] + TAIL, turned, unspanned).insert
    assert (insert.element, insert.inverted) == ("L1", True)


def test_a_short_tail_is_measured_after_an_element():
    assert inserted(ELEMENTS["Alu"] + "A" * 7).insert.tail in (6, 7)


@pytest.mark.rule("Transduction", "LocalCopy")
def test_an_element_that_carries_its_flank():
    assert inserted(ELEMENTS["L1"][-300:] + random_bases(120, 9) + TAIL).insert.element == "L1_transduction"


def test_unknown_sequence_with_a_tail_has_its_marks_but_no_name():
    event = inserted(random_bases(300, 8) + TAIL)
    assert (event.vcf_type, event.insert.element, event.insert.tail >= 23) == ("INS", None, True)


@pytest.mark.parametrize(
    "bases", [random_bases(400, 3), random_bases(400, 3) + ELEMENTS["Alu"][:150], "A" * 60, "CA" * 50]
)
@pytest.mark.rule("ElementFamily")
def test_other_insertions_are_not_elements(bases):
    assert inserted(bases).insert is None


@pytest.mark.rule("LocalCopy")
def test_a_tandem_copy_within_an_element_is_not_a_new_one():
    bases = GENOME.fetch("1", 102_000, 102_200)
    calls = (counted("1:101999+ 1:102000-", inserted=each) for each in (mutated(bases, 0.01), mutated(bases, 0.07)))
    assert [found(each).events[0].insert for each in calls] == [None, None]


def test_a_single_break_end_names_what_it_leads_into():
    (event,) = found(counted("2:900+", inserted=ELEMENTS["L1"][3000:3120])).events
    assert (event.type, event.insert.element) == ("single_break_end", "L1")


def test_the_users_families_replace_the_references(tmp_path):
    copia = random_bases(3000, 11)
    (path := tmp_path / "te.fa").write_text(f">copia#LTR/Copia fly\r\n{copia.lower()}\r\n>roo\n{random_bases(900, 12)}")
    elements = read_elements(path)
    assert inserted(copia, True, True, elements=elements).insert[:1] == ("copia",)
    assert inserted(ELEMENTS["Alu"], elements=elements).insert is None


@pytest.mark.parametrize(
    ("text", "cause"), [("chr1\t1\t5\n", "not a FASTA"), (">a\n", "no sequence"), (">a\nMEEPQSDPSV\n", "not a base")]
)
def test_a_bad_file_of_elements_is_refused(tmp_path, text, cause):
    (path := tmp_path / "te.fa").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_elements(path)


def test_matches_agree_with_a_plain_search():
    member, sequence = random_bases(300, 1), random_bases(40, 2)
    sequence += member[50:110] + "N" + reverse_complement(member[200:230]) + random_bases(20, 3)
    match = Families([("other", random_bases(300, 4)), ("own", member)]).match(sequence)
    for covered, strand in ((match.forward, member), (match.reverse, reverse_complement(member))):
        starts = [at for at in range(len(sequence) - 12) if sequence[at : at + 13] in strand]
        assert set(covered.nonzero()[0]) == {at + step for at in starts for step in range(13)}
    assert match.family == "own"


def transduction(contig, site, start, end=L1_END + 800, tail=20):
    """Junctions from contig 1, which comes first, so that the tail is read on leaving the source."""
    return f"{contig}:{site + 11}+ 1:{start}-", counted(f"1:{end - 1}+ {contig}:{site}-", inserted="A" * tail)


def test_the_transductions_of_one_source_are_separate_insertions():
    starts = {("2", 9000): L1_END + 100, ("2", 70_000): L1_END + 130, ("3", 9000): L1_END - 400}
    events = found(*(each for site, start in starts.items() for each in transduction(*site, start))).events
    assert [(event.type, event.spans, event.insert.source) for event in events] == [
        ("insertion", (Span(contig, site, site + 12),), Span("1", start, L1_END + 800))
        for (contig, site), start in starts.items()
    ]
    assert [event.insert.element for event in events] == ["transduction", "transduction", "L1_transduction"]
    assert {event.insert.target_site for event in events} == {12}


def test_a_transduction_within_its_sources_contig_is_no_deletion():
    event_set = found(*transduction("1", 180_000, L1_END + 100))
    assert ([event.vcf_type for event in event_set.events], marks(event_set)) == (["INS:ME"], ["event", "event"])


def test_a_transduction_with_an_inverted_5_prime_end():
    (event,) = found(f"2:9011+ 1:{L1_END + 400}+", transduction("2", 9000, 0)[1]).events
    assert (event.type, event.insert.element, event.insert.inverted) == ("insertion", "transduction", True)


@pytest.mark.parametrize(("tail", "kind"), [(15, "insertion"), (14, "unbalanced_translocation")])
@pytest.mark.rule("PolyATail")
def test_a_lone_junction_needs_a_long_tail(tail, kind):
    assert [event.type for event in found(transduction("2", 9000, 0, tail=tail)[1]).events] == [kind]


def test_a_tail_that_no_read_crosses_pairs_with_the_other_edge():
    (event,) = found("2:9011+ 1:104000-", counted("2:9000-", inserted="T" * 60)).events
    assert (event.type, event.insert.tail) == ("insertion", 60)
    assert event.insert.element.startswith("L1")


def test_a_retrocopy_with_its_site(tmp_path):
    event_set = found(*transduction("2", 9000, 20_000, 33_900), *INTRONS, "1:40000+ 1:43000-")
    assert [(event.type, len(event.calls)) for event in event_set.events] == [("retrocopy", 5), ("deletion", 1)]
    assert event_set.events[0].insert[:3] == (None, Span("1", 20_000, 33_900), 12)
    assert marks(event_set) == [None, None, "event", "event", "event", None]
    write_events(tmp_path, event_set)
    assert read_events(tmp_path) == event_set.events


@pytest.mark.rule("Retrocopy")
def test_a_retrocopy_is_known_by_its_splice_sites_alone():
    assert [(event.type, len(event.calls)) for event in found(*INTRONS).events] == [("retrocopy", 3)]
    assert [len(event.calls) for event in found(*INTRONS, "2:9011+ 1:20000-").events] == [4]
    assert [event.type for event in found("1:20210+ 1:22010-", "1:22160+ 1:30010-").events] == ["deletion"] * 2


@pytest.mark.rule("Retrocopy")
def test_one_junction_with_splice_sites_needs_level_depth():
    assert found(INTRONS[1], depths=depth()).events[0].type == "retrocopy"
    assert found(INTRONS[1], depths=depth(("1", 22_150, 30_000, 0.5))).events[0].type == "deletion"


@pytest.mark.rule("Retrocopy")
@pytest.mark.parametrize(
    ("exon", "lost", "expected"), [(500, 1, ["retrocopy"]), (501, 1, ["deletion"] * 2), (200, 0.5, ["deletion"] * 2)]
)
def test_joins_without_splice_sites_need_short_exons_and_level_depth(exon, lost, expected):
    joins = "2:19999+ 2:25000-", f"2:{24_999 + exon}+ 2:31000-"
    assert [event.type for event in found(*joins, depths=depth(("2", 20_000, 31_000, lost))).events] == expected


@pytest.mark.rule("Transcripts")
@pytest.mark.parametrize(("joins", "reference", "warns"), [(4, 1, True), (3, 0, False), (4, 3, False)])
def test_exon_joins_without_introns_are_rna(caplog, joins, reference, warns):
    calls = [replace(counted(INTRONS[0], 18, (reference,) * 2), event_type="INS:RETROCOPY")] * joins
    warn_of_rna(call_set(*calls))
    assert ("look like RNA" in caplog.text) == warns


@pytest.mark.rule("Transduction")
@pytest.mark.parametrize(("gap", "events"), [(200, 1), (201, 2)])
def test_the_turn_of_an_inverted_5_prime_end_is_part_of_the_insertion(gap, events):
    edges = f"2:9011+ 1:{L1_END - 701}+", transduction("2", 9000, 0, L1_END)[1]
    assert len(found(*edges, f"1:{L1_END - 1500}- 1:{L1_END - 700 + gap}-").events) == events


@pytest.mark.rule("ViralIntegration")
def test_integrations_of_a_virus_are_grouped_by_their_host_ends():
    calls = "2:5000+ HPV16:700-", "2:5040- HPV16:2500+", "3:9000+ HPV16:720-"
    events = found(*calls).events
    assert [(event.type, event.calls, event.insert) for event in events] == [
        ("viral_integration", ("sv1", "sv2"), Insert("HPV16")),
        ("viral_integration", ("sv3",), Insert("HPV16")),
    ]
    assert "viral_integration" not in {event.type for event in found(*calls, viral_contigs="").events}
