import bz2
import gzip
import lzma
import os

import pytest

from destruct.errors import InputError
from destruct.formats import text
from destruct.formats.text import Row, read_lines, read_rows, split_fields
from scripts.fuzz_readers import write_blocks

TEXT = "one\té\n\ntwo\n"
FORMS = {
    "plain": TEXT.encode(),
    "no last newline": TEXT.rstrip().encode(),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "CRLF converted twice": TEXT.replace("\n", "\r\r\n").encode(),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "marked UTF-16 BE": ("\ufeff" + TEXT).encode("utf-16-be"),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "gzip twice": gzip.compress(gzip.compress(TEXT.encode())),
    "bgzip": write_blocks(TEXT.encode(), 5),
    "bzip2": bz2.compress(TEXT.encode(), 1),
    "xz": lzma.compress(TEXT.encode()),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_lines_however_it_is_cut(saved, monkeypatch, form):
    for size in (4, 5, 7, 8, 1 << 20):
        monkeypatch.setattr(text, "_CHUNK_BYTES", size)
        assert list(read_lines(saved(FORMS[form]))) == ["one\té", "", "two"]


def test_a_pipe_and_an_empty_file(saved):
    reader, writer = os.pipe()
    os.write(writer, FORMS["gzip"])
    os.close(writer)
    assert len(list(read_lines(f"/dev/fd/{reader}"))) == 3
    os.close(reader)
    assert list(read_lines(saved(b""))) == []


def test_a_legacy_code_page_is_not_guessed(saved, caplog):
    assert list(read_lines(saved("café".encode("cp1252")))) == ["caf\\xe9"]
    assert "not in UTF-8" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FORMS["gzip"][:-5], "truncated"),
        (FORMS["bgzip"][:-28], "truncated"),
        (FORMS["gzip"][:-8] + bytes(8), "damaged"),
        (b"PK\3\4", "a workbook"),
        (gzip.compress(b"BAM\1"), "this is BAM"),
        (b"text\n\0\0\0", "binary data"),
        (FORMS["utf-16"][:-1], "UTF-16"),
        (gzip.compress(b"x" * (text.MAX_LINE_BYTES + 1), 1), "a line is over 16 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(saved, data, message):
    with pytest.raises(InputError, match=message):
        list(read_lines(saved(data)))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        list(read_lines(tmp_path / "nothing"))


@pytest.mark.parametrize(
    "line",
    [
        "a\t1\t2",
        " a  1 2 ",
        "a 1\t2",
        "a\t1\t2\t\t",
        "a , 1,2,,",
        "a;1;2",
        '"a"\t"1"\t"2"',
        '"a","1",2',
        '"a" 1 2',
        '"a\t1\t2"',
    ],
)
def test_separators_and_quotes(line):
    assert split_fields(line, 3) == ["a", "1", "2"]


def test_what_is_within_a_field_stays():
    assert split_fields('a\tb c,d\t\tgene_id "x"; n "y";', 2) == ["a", "b c,d", "", 'gene_id "x"; n "y";']
    assert split_fields('a,"1,000","say ""no"""') == ["a", "1,000", 'say "no"']
    assert split_fields("a 1,000 x;y") == ["a", "1,000", "x;y"]


def test_rows_keep_their_line_numbers(saved):
    path = saved(b'track name=x\nbrowser hide\n # note\n"#a","b"\n\t\t\n,,\ntracking 1\n')
    assert [(row.line, row.fields) for row in read_rows(path)] == [(7, ["tracking", "1"])]


def test_whole_numbers():
    row = Row("f", 3, ["120000", "120,000", "1.2e+05", "120000.0", "120\xa0000", "1.20000E+05", "1,20000000E+05"])
    assert [row.integer(column) for column in range(7)] == [120_000] * 7
    for doubtful in ("120.000", "1e+99", "12,00", "1.5", "1.25e1", "", "²", "1_0", "9" * 5000):
        with pytest.raises(InputError, match=r"f: line 3: .* in column 1 is not a whole number"):
            Row("f", 3, [doubtful]).integer(0)


@pytest.mark.parametrize(("text", "lost"), [("1.2E+05", 4), ("1.07653E+08", 3), ("1.07653e+08", 3), ("1.0765300E8", 1)])
def test_a_rounded_position_is_refused_by_name(text, lost):
    with pytest.raises(InputError, match=f"in column 1 is rounded: scientific notation has lost {lost} of its digits"):
        Row("f", 3, [text]).integer(0)
