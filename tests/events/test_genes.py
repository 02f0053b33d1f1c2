import itertools
from dataclasses import replace

import pytest

from destruct.events.stage import write_events
from destruct.formats.results.event_tables import read_events, read_fusions
from destruct.model.genes import Gene, Genes, Transcript
from tests.events.drawing import call, events_of, junction

# From the 5' end: exons of 100, 100, 101, 99 and 100 bases, and a protein from exon 2 to exon 5.
EXONS = ((0, 100), (1000, 1100), (2000, 2101), (3000, 3099), (4000, 4100))
CODING = (1040, 4040)
ORIGIN, LENGTH = 50_000, 4100


def place(strand, offset):
    return ORIGIN + (offset if strand == "+" else LENGTH - 1 - offset)


def gene(name, contig, strand, coding=True):
    def interval(start, end):
        low, high = sorted((place(strand, start), place(strand, end - 1)))
        return low, high + 1

    exons = tuple(sorted(interval(*exon) for exon in EXONS))
    return Gene(
        f"id{name}", name, contig, strand, (Transcript(f"{name}.1", exons, interval(*CODING) if coding else None),)
    )


def end(contig, strand, offset, keeps):
    """The end that keeps a gene's 5' or 3' part."""
    return f"{contig}:{place(strand, offset)}{'+' if (strand == '+') == (keeps == 5) else '-'}"


def summary(found):
    return [
        (each.five_prime.name, each.five_prime.exon, each.three_prime.name, each.three_prime.exon, each.frame)
        for each in found.fusions
    ]


STRANDS = list(itertools.product("+-", repeat=2))


@pytest.mark.parametrize("strands", STRANDS)
@pytest.mark.parametrize("sides", STRANDS)
def test_direction_for_every_strand_and_orientation(strands, sides):
    genes = Genes([gene("P", "1", strands[0]), gene("Q", "2", strands[1])])
    found = events_of(f"1:{place(strands[0], 1500)}{sides[0]} 2:{place(strands[1], 1500)}{sides[1]}", genes=genes)
    promoter_kept = tuple(
        (strand, side) in (("+", "+"), ("-", "-")) for strand, side in zip(strands, sides, strict=True)
    )
    expected = {(True, False): [("P", 2, "Q", 3, "in_frame")], (False, True): [("Q", 2, "P", 3, "in_frame")]}
    assert summary(found) == expected.get(promoter_kept, [])


@pytest.mark.parametrize("strands", STRANDS)
@pytest.mark.parametrize("contigs", ["12", "21"])
@pytest.mark.parametrize(
    ("five", "three", "inserted", "expected"),
    [
        (1500, 2500, "", (2, 4, "out_of_frame")),  # 60 coding bases meet the 162nd
        (2500, 3500, "", (3, 5, "in_frame")),  # 161 meet the 261st
        (2500, 1500, "A", (3, 3, "out_of_frame")),  # bases inserted in an intron do not count
        (2050, 1500, "", (2, 3, "in_frame")),  # a broken exon is skipped
        (2500, 2050, "", (3, 4, "in_frame")),
        (2009, 2010, "", (3, 3, "in_frame")),
        (2009, 2011, "", (3, 3, "out_of_frame")),
        (2009, 2011, "G", (3, 3, "in_frame")),
        (500, 500, "", (1, 2, "promoter_swap")),
        (500, -3000, "", (1, 2, "promoter_swap")),
        (500, 1500, "", (1, 3, "non_coding")),
        (4060, 2010, "", (5, 3, "non_coding")),
        (50, 1500, "", None),
        (1500, -30_000, "", None),
    ],
)
def test_exons_and_frame(strands, contigs, five, three, inserted, expected):
    genes = Genes([gene("P", contigs[0], strands[0]), gene("Q", contigs[1], strands[1])])
    text = f"{end(contigs[0], strands[0], five, 5)} {end(contigs[1], strands[1], three, 3)}"
    found = events_of(junction(text, inserted=inserted), genes=genes)
    assert summary(found) == ([("P", expected[0], "Q", *expected[1:])] if expected else [])


def test_a_reciprocal_translocation_gives_both_fusions(tmp_path):
    genes = Genes([gene("P", "1", "+"), gene("Q,R", "2", "+")])
    found = events_of("1:51500+ 2:51600-", "1:51501- 2:51599+", genes=genes)
    assert summary(found) == [("P", 2, "Q,R", 3, "in_frame"), ("Q,R", 2, "P", 3, "in_frame")]
    write_events(tmp_path, found)
    assert (read_events(tmp_path), read_fusions(tmp_path)) == (found.events, found.fusions)


def test_a_fusion_runs_through_a_chain():
    genes = Genes([gene("P", "1", "+"), gene("Q", "2", "+"), gene("R", "3", "+")])
    whole = replace(call(3, "1:51500+ 3:51500-"), info={"VIA": ("sv1", "sv2")})
    found = events_of("1:51500+ 2:51200-", "2:51290+ 3:51500-", whole, genes=genes)
    assert summary(found) == [("P", 2, "R", 3, "in_frame")]


@pytest.mark.rule("FusionPromoter")
@pytest.mark.parametrize(("upstream", "fusions"), [(9990, 1), (10_010, 0)])
def test_a_break_may_lie_upstream_of_the_3_prime_gene(upstream, fusions):
    genes = Genes([gene("P", "1", "+"), gene("Q", "2", "+")])
    assert len(events_of(f"1:51500+ 2:{place('+', -upstream)}-", genes=genes).fusions) == fusions


def test_a_copied_piece_of_intron_fuses_nothing():
    genes = Genes([gene("P", "1", "+"), gene("Q", "2", "+")])
    assert not events_of("1:51500+ 2:51200-", "1:51501- 2:51800+", genes=genes).fusions
    assert events_of("1:51500+ 2:51200-", "1:51501- 2:52800+", genes=genes).fusions


@pytest.mark.parametrize("strand", "+-")
def test_locations(strand):
    genes = Genes([gene("P", "1", strand)])
    expected = {-1: "upstream", 0: "exon 1", 99: "exon 1", 100: "intron 1", 3000: "exon 4", 4100: "downstream"}
    for offset, location in expected.items():
        (found,) = events_of(f"1:{place(strand, offset)}+ 2:5+", genes=genes).call_set.calls
        assert (found.genes[0].name, found.genes[0].location, found.genes[1]) == ("P", location, None)


def test_a_coding_gene_is_named_before_another():
    genes = Genes([gene("A", "1", "-", coding=False), gene("P", "1", "+")])
    assert events_of("1:51500+", genes=genes).call_set.calls[0].genes[0].name == "P"


@pytest.mark.parametrize(
    ("junctions", "expected"),
    [
        (["1:40000+ 1:60000-"], ((), ("P",), ())),
        (["1:40000- 1:60000+"], ((), (), ("P",))),
        (["1:40000+ 1:60000+", "1:40001- 1:60001-"], ((), (), ())),
        (["1:40000- 2:999+", "1:60000+ 2:1000-"], ((), (), ("P",))),
        (["1:50500+ 1:51500-"], (("P",), (), ())),
        (["1:50200+ 1:50800-"], ((), (), ())),
        (["1:40000+ 2:999-"], ((), (), ())),
    ],
)
def test_genes_disrupted_deleted_and_duplicated(junctions, expected):
    found = events_of(*junctions, genes=Genes([gene("P", "1", "+")]))
    (event,) = found.events
    assert (event.genes_disrupted, event.genes_deleted, event.genes_duplicated) == expected
    assert found.fusions == ()
