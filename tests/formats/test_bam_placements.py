import numpy as np
import pytest

from destruct.formats.bam.placements import PLACEMENT, alternative_placements, mate_extent, split_placements
from tests.builders import Read, make_genome, open_reads

GENOME = make_genome({"a": 500, "b*01:01": 300, "a_alt": 500, "HLA-A*01:01": 300})
A, B = GENOME.contigs.starts[:2]


def parse(folder, tag, texts, room=5):
    alignments = open_reads(folder, GENOME, [Read("a", 5, tags={tag: text, "ZZ": "a,1,+,9M,0,0;"}) for text in texts])
    data, rows = next(alignments.sample(len(texts)))
    if tag == "MC":
        return [mate_extent(data, row) for row in rows]
    out, function = np.empty(room, PLACEMENT), split_placements if tag == "SA" else alternative_placements
    return [out[: function(data, row, alignments.lookups, out)].tolist() for row in rows]


def test_split_entries(tmp_path):
    text = "b*01:01,10,-,5H6S20M3D4I7=1X9S,255,2;absent,1,+,9M,60,0;a,500,+,30M,7,0"
    entries = [(B + 9, 31, 11, 9, True, 255), (A + 499, 30, 0, 0, False, 7)]
    assert parse(tmp_path, "SA", [text]) == [entries]
    assert parse(tmp_path, "SA", [text], room=1) == [entries[:1]]


@pytest.mark.parametrize("name", ["a_alt", "HLA-A*01:01"])
def test_places_on_alternate_contigs_are_skipped(tmp_path, name):
    assert parse(tmp_path, "SA", [f"{name},5,+,9M,60,0;"]) == parse(tmp_path, "XA", [f"{name},+5,9M,0;"]) == [[]]


def test_alternative_entries(tmp_path):
    assert parse(tmp_path, "XA", ["a,-7,3S9M,1;a,+1,9M4S,0;"]) == [[(A + 6, 9, 3, 0, True, 0), (A, 9, 0, 4, False, 0)]]


@pytest.mark.parametrize(("tag", "form"), [("SA", "a,{0},{1},{2},60,0;"), ("XA", "a,{1}{0},{2},0;")])
def test_malformed_entries_are_skipped_and_the_next_is_kept(tmp_path, tag, form):
    good = form.format(3, "+", "9M")
    bad = [form.format(position, "+", "9M") for position in (0, 501, "", "x", "9" * 30)]
    bad += [form.format(3, "+", cigar) for cigar in ("", "*", "9", "9S", "9Q", "1001M", "9" * 30 + "D")]
    bad += [form.format(3, "?", "9M"), ";", *(good[:length] + ";" for length in range(good.index("M") + 2))]
    expected = parse(tmp_path, tag, [good])
    assert parse(tmp_path, tag, [text + good for text in bad]) == expected * len(bad)
    assert not any(parse(tmp_path, tag, [good[:length] for length in range(good.index("M") + 2)]))


def test_mate_cigar(tmp_path):
    assert parse(tmp_path, "MC", ["3S20M2D5M1H", "*", "20M5"]) == [(3, 1, 27), (0, 0, 0), (0, 0, 0)]
