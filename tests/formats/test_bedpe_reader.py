import pytest

from destruct.errors import InputError
from destruct.formats.bed.bedpe_reader import read_bedpe
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

CONTIGS = Contigs(("chr2", "chr10"), (5000, 300))


def read(tmp_path, text):
    (tmp_path / "a.bedpe").write_text(text)
    return read_bedpe(tmp_path / "a.bedpe", CONTIGS)


def test_all_columns_and_the_order_of_ends(tmp_path):
    (record,) = read(
        tmp_path, "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\n10\t5\t6\t2\t10\t14\tx\t.\t+\t-\tDEL\t\tb c\n"
    )
    assert (record.name, record.score, record.extra) == ("x", "", ("DEL", "", "b c"))
    first, second = BreakEnd("chr2", 11, "-", (-1, 2)), BreakEnd("chr10", 5, "+")
    assert record.junction(CONTIGS) == Junction(first, second, precise=False)


@pytest.mark.parametrize(
    "line", ["chr2 5 6 . -1 -1 x 0 - .", ". -1 -1 chr2 5 6 x 0 . -", "chr2 5 6 chr2 -1 -1 x 0 - +"]
)
def test_one_known_end(tmp_path, line):
    assert read(tmp_path, line)[0].junction() == Junction(BreakEnd("chr2", 5, "-"), None)


def test_an_empty_interval_is_one_base_with_or_without_contigs(tmp_path):
    (record,) = read(tmp_path, "chr2 5 5 chr10 300 300 x 0 + +")
    assert [end.position for end in record.junction(CONTIGS).ends] == [5, 299]
    assert [end.position for end in record.junction().ends] == [300, 5]


def test_six_columns_have_no_sides(tmp_path):
    (record,) = read(tmp_path, "chr2 5 6 chr2 50 60\nchr2 5 6 chrUn 1 2\n")
    assert record.sides == (None, None)
    with pytest.raises(InputError, match="line 1: a strand is missing"):
        record.junction()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr2 5 6\n", "3 of 6 columns"),
        ("chr2 5 6 chr2 7 8 x 0 F R\n", "'R' in column 10 is not a strand"),
        (". -1 -1 . -1 -1\n", "neither end"),
        ("chr3 5 6 chrUn 1 2\n", "none of its"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
