"""The rules that keep a junction unwritten or filter a call, each on both sides of its thresholds."""

from dataclasses import replace

import numpy as np
import pytest

from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.candidates import Candidate, tabulate
from destruct.resolve.matching import JunctionIndex
from destruct.score.context import CONTEXT
from destruct.score.filters import PANEL, Facts, failed_filters
from destruct.score.inputs import Scope
from destruct.score.rules import NOISE
from destruct.settings.score import ScoreSettings


def deletion(size=20_000, contig="chr1", **fields):
    return Junction(BreakEnd(contig, 1_000, "+"), BreakEnd(contig, 1_001 + size, "-"), **fields)


def filters(likeness=0.0, tandem=0.0, in_register=0.0, **changes):
    """Of a sound call, but for these changes."""
    context = np.zeros(1, CONTEXT)
    context["likeness"], context["tandem"], context["in_register"] = likeness, tandem, in_register
    sound = Facts(
        junction=deletion(),
        context=context[0],
        quality=100.0,
        placement=1.0,
        allele_fraction=0.4,
        shorter_flank=300,
        spanning=10,
        depth_multiple=1.0,
        demoted=0,
        in_panel=False,
        foreign=0.0,
        relative=0.0,
        fewer_strand=5,
        in_varied_repeat=0,
    )
    return failed_filters(sound._replace(**changes), ScoreSettings())


def case(name, failing, passing, **shared):
    return pytest.param(name, shared | failing, shared | passing, id=f"{name}-{'-'.join(failing)}")


@pytest.mark.rule("LowQual", "Ambiguous", "Paralogous", "PileUp", "Slippage", "OtherContig")
@pytest.mark.rule("Foreign", "PartOfRepeat", "RepeatJump", "PoorRun")
@pytest.mark.parametrize(
    ("name", "failing", "passing"),
    [
        case("LowQual", {"quality": 9.9}, {"quality": 10}),
        case(
            "Ambiguous", {"placement": ScoreSettings.min_placement}, {"placement": ScoreSettings.min_placement + 0.01}
        ),
        case("Ambiguous", {"shorter_flank": 35}, {"shorter_flank": 36}),
        case("Ambiguous", {"junction": deletion(5_000)}, {"junction": deletion(4_999)}, shorter_flank=35),
        case("Paralogous", {"likeness": 0.6}, {"likeness": 0.59}, junction=deletion(precise=False)),
        case("Paralogous", {"junction": deletion(homology=12)}, {"junction": deletion(homology=11)}, likeness=0.9),
        case("Paralogous", {"allele_fraction": 0.19}, {"allele_fraction": 0.2}, likeness=0.9),
        case(
            "Paralogous", {"junction": deletion(5_000)}, {"junction": deletion(4_999)}, likeness=1, allele_fraction=0.1
        ),
        case("PileUp", {"depth_multiple": 5.1}, {"depth_multiple": 5}),
        case("PileUp", {"allele_fraction": 0.0009}, {"allele_fraction": 0.001}),
        case("Slippage", {"allele_fraction": 0.19}, {"allele_fraction": 0.2}, tandem=1, spanning=0),
        case("Slippage", {"spanning": 1}, {"spanning": 2}, tandem=1, allele_fraction=0.1),
        case("Slippage", {"tandem": 1}, {"tandem": 0.5}, spanning=0, allele_fraction=0.1),
        case("Foreign", {"foreign": 0.51}, {"foreign": 0.5}),
        case("Foreign", {"relative": 0.51}, {"relative": 0.5}),
        case("Foreign", {"junction": deletion(5_000)}, {"junction": deletion(4_999)}, relative=0.9),
        case("PartOfRepeat", {"in_varied_repeat": 2}, {"in_varied_repeat": 1}),
        case("PartOfRepeat", {"tandem": 1}, {"tandem": 0.5}, in_varied_repeat=1),
        case("RepeatJump", {"in_register": 0.25}, {"in_register": 0.24}, junction=deletion(300), allele_fraction=0.1),
        case(
            "RepeatJump", {"allele_fraction": 0.19}, {"allele_fraction": 0.2}, junction=deletion(300), in_register=0.4
        ),
        case(
            "RepeatJump", {"junction": deletion(1000)}, {"junction": deletion(1001)}, in_register=1, allele_fraction=0.1
        ),
        case("RepeatJump", *({"junction": deletion(300, homology=each)} for each in (8, 7)), allele_fraction=0.1),
        case("PoorRun", {"fewer_strand": 0}, {"fewer_strand": 1}, junction=deletion(60, inserted="GGCGGGAT")),
        case(
            "PoorRun", *({"junction": deletion(60, inserted=each)} for each in ("GGCGGGAT", "GGCGGAAT")), fewer_strand=0
        ),
        case("PoorRun", *({"junction": deletion(60, inserted="G" * count)} for count in (8, 7)), fewer_strand=0),
        case("OtherContig", {"junction": deletion(contig="chr1_KI270762v1_alt")}, {"junction": deletion(contig="X")}),
    ],
)
def test_each_filter_at_each_of_its_thresholds(name, failing, passing):
    assert (filters(**failing), filters(**passing)) == ((name,), ())


@pytest.mark.rule("Panel")
@pytest.mark.parametrize(("moved", "failed"), [(10, ("Panel",)), (11, ())])
def test_a_junction_of_the_panel_may_have_moved_a_little(moved, failed):
    panel = JunctionIndex([deletion(20_000 + moved)], PANEL.slop)
    assert filters(in_panel=bool(panel.matches(deletion()))) == failed


@pytest.mark.rule("Noise")
def test_a_junction_is_written_from_the_lower_of_the_two_qualities():
    assert NOISE(np.array([2.9, 3.0]), ScoreSettings()).tolist() == [True, False]
    assert NOISE(np.array([0.9, 1.0]), replace(ScoreSettings(), min_quality=1)).tolist() == [True, False]


@pytest.mark.rule("Excluded", "NotIncluded")
def test_one_end_in_a_region_is_enough_to_exclude_or_to_include():
    ends = [(999, -5_000), (1_000, -5_000), (500, -1_999), (500, -2_000), (1_500, 0), (2_500, 0)]
    rows, inside = tabulate([Candidate(*each) for each in ends]).rows, [False, True, True, False, True, False]
    assert Scope(excluded=[(1_000, 2_000)]).excludes(rows).tolist() == inside
    assert (~Scope(included=[(1_000, 2_000)]).omits(rows)).tolist() == inside
    assert not Scope().excludes(rows).any() and not Scope().omits(rows).any()
