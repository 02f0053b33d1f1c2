import pytest

from destruct.errors import InputError
from destruct.formats.bed.reader import read_bed
from destruct.model.genome import Contigs

CONTIGS = Contigs(("chr1", "chr2"), (5000, 300))


def read(tmp_path, text):
    (tmp_path / "a.bed").write_text(text)
    return read_bed(tmp_path / "a.bed", CONTIGS)


@pytest.mark.parametrize(
    "text",
    [
        "chr1\t0\t2000\nchr2\t5\t300\n",
        "track name=x\n#chrom\n\n1 0 2,000 a name\n2 5 9999\n",
        'My regions, 2024\n"Chromosome","Start","End"\n"chr1",0,2e+03\n,,\n"chr2",5,300,\n',
        "chrom\tstart\tend\nchr1\t0\t2000\nchrom\tstart\tend\nchr2\t5\t300\n",
    ],
)
def test_forms(tmp_path, text):
    assert read(tmp_path, text) == [("chr1", 0, 2000), ("chr2", 5, 300)]


@pytest.mark.parametrize("title", ["Targets", "Panel v2 2024", "Targets\t\t", "Exported 2024-01-02 10:30\nInternal"])
def test_a_title_needs_no_column_names_below_it(tmp_path, caplog, title):
    assert read(tmp_path, f"{title}\nchr1\t0\t2.000E+03\n") == [("chr1", 0, 2000)]
    assert "line 1 is taken for a title" in caplog.text


def test_no_regions(tmp_path, caplog):
    assert read(tmp_path, "") == read(tmp_path, "chrom\tstart\tend\n") == []
    assert "holds no regions" in caplog.text


def test_other_contigs_are_skipped_aloud(tmp_path, caplog):
    assert read(tmp_path, "chr1 1 2\nchrUn 1 2\n") == [("chr1", 1, 2)]
    assert "'chrUn'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr1 1 2\nchr1 5\n", "line 2: it has 2 of 3 columns"),
        ("chr1 x 2\n", "line 1: 'x' in column 2"),
        ("chr1 1 2\nchr1 x y\n", "line 2: 'x' in column 2"),
        ("chr1 NA NA\nchr1 1 2\n", "line 1: 'NA' in column 2"),
        ("chr1\t\t2\t30\n", "'' in column 2"),
        ("chr1 9 2\n", "not an interval"),
        ("chr1 -1 2\n", "not an interval"),
        ("chr2 301 400\n", "only 300 bases"),
        ("scaffold 1 2\n", "none of its contigs"),
        ("start end chrom\n1 2 2\n", "another order"),
        (">chr1\nACGT\n", "1 of 3 columns.*BED"),
        ("chr1:1-200\n", "1 of 3 columns.*BED"),
        ("chr1:1-200\nchr1 5 9\n", "line 1: it has 1 of 3 columns"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
