import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts
from destruct.report.figure import draw_call
from destruct.report.phrases import verdict
from destruct.report.shapes import LETTER_STEP
from destruct.report.tracks import LEFT, RIGHT, Scale, position_axis
from tests.alleles import spelt
from tests.report import study


def shapes_of(results, call, style):
    return [shape[1:] for shape in draw_call(call, results.call_set.samples, results.views).shapes if shape[0] == style]


def marked(results, call, style):
    """The letters of the junction's sequence that lie in a box."""
    ((box,),) = shapes_of(results, call, style)
    left, right = float(box[1:].split()[0]), float(box.split("H")[1].split("V")[0])
    x, _, letters = max(shapes_of(results, call, "kept-bases"), key=lambda shape: len(shape[2]))
    return letters[round((left - x) / LETTER_STEP) : round((right - x) / LETTER_STEP)], letters


def test_homology_and_inserted_bases_are_marked(results, call_at):
    genome = study.genome()
    for name, ends, style, expected in (
        ("deletion", (5000, 7000), "homology", study.HOMOLOGY),
        ("translocation", (10_000, 5000), "inserted-bases", study.INSERTED),
    ):
        found, letters = marked(results, call_at(*ends), style)
        assert found == expected
        assert letters in "".join(spelt(genome, piece) for piece in study.SOMATIC[name])


def test_homology_lies_before_the_break_when_the_first_end_is_read_backwards(results, call_at):
    call = call_at(15_500, 17_000)
    call = replace(call, junction=replace(call.junction, homology=3))
    start = call.junction.first.position
    assert marked(results, call, "homology")[0] == reverse_complement(study.genome().fetch("chr2", start, start + 3))


def test_each_fragment_is_drawn_and_the_tumour_comes_first(results, call_at):
    call = call_at(15_500, 17_000)
    _key, tumour, normal = (path for (path,) in shapes_of(results, call, "spanning"))
    assert [path.count("M") for path in (tumour, normal)] == [2 * each.variant_spanning for each in call.counts]
    assert int(tumour.split()[-1].split("H")[0]) < int(normal.split()[1].split("H")[0])


@pytest.mark.parametrize("scale", [Scale(1000, 2000, LEFT, RIGHT), Scale(2000, 1000, LEFT, RIGHT)])
def test_ticks_stand_at_their_positions_in_either_direction(scale):
    ticks = [shape for shape in position_axis(scale, 0) if shape[0] == "tick"]
    assert len(ticks) >= 3
    for _, x, _, label in ticks:
        position = scale.low + (x - LEFT) / (RIGHT - LEFT) * (scale.high - scale.low)
        assert int(label.replace(",", "")) == pytest.approx(position, abs=2)


def test_every_call_makes_a_well_formed_svg_without_the_inputs(destruct, copied, results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in results.call_set.calls:
        assert destruct("plot", copied, f"{call.name}_2") == f"{call.name}.svg\n"
        texts = list(ElementTree.parse(f"{call.name}.svg").getroot().itertext())
        assert any(text.startswith(f"{call.name}: ") for text in texts)
        assert any(text.startswith(study.TUMOUR[:12]) for text in texts)


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_png_and_pdf(destruct, finished, tmp_path, name, magic):
    image = pytest.importorskip("matplotlib.image")
    destruct("plot", finished, "sv1", "-o", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)
    if name.endswith("png"):
        pixels = (image.imread(tmp_path / name)[..., :3] * 255).round()
        assert (pixels == (0xD5, 0x5E, 0)).all(axis=2).sum() > 1000  # split reads


def test_without_matplotlib_the_remedy_is_given(destruct, finished, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "[plot]" in destruct("plot", finished, "sv1", "-o", tmp_path / "a.pdf", status=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "status", "told"),
    [
        (["sv999"], 1, "Its calls are sv1 to"),
        (["event1"], 1, "Give one of its junctions: sv1"),
        (["sv1", "-o", "a.gif"], 2, ".svg"),
        (["sv1", "-o", "nowhere/a.svg"], 2, "no folder nowhere"),
    ],
)
def test_bad_requests(destruct, finished, arguments, status, told):
    assert told in destruct("plot", finished, *arguments, status=status)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({}, "It is somatic: none of the normal's"),
        ({"filters": ("LowQual",), "quality": 7.0}, "Its QUAL is 7, and 20 is needed"),
        ({"filters": ("Panel",)}, "It fails Panel. The junction is in the panel of normals."),
        ({"somatic": False, "counts": (AlleleCounts(5), AlleleCounts(4, 0, 6))}, "4 of the normal's 10 fragments"),
        ({"somatic": False, "counts": (AlleleCounts(5), AlleleCounts(0, 0, 2))}, "cannot be ruled out"),
        ({"somatic": False, "counts": (AlleleCounts(5), AlleleCounts())}, "The normal has no fragments here"),
    ],
)
def test_verdicts(results, call_at, changes, told):
    call = replace(call_at(5000, 7000), **changes)
    assert told in " ".join(verdict(call, results.call_set, {"min_quality": 20}))
