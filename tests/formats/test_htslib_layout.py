"""An htslib whose structs are not as we expect is noticed, and pysam's own reader takes over."""

import numpy as np
import pytest

from destruct.errors import InputError
from destruct.formats.alignments.reader import open_alignments
from destruct.formats.cram import htslib
from destruct.formats.fasta.reference import load_reference
from tests.builders import concordant_pairs, make_genome, open_reads, write_fasta
from tests.formats.reading import read_all

GENOME = make_genome({"a": 3000, "b": 2000})
READS = concordant_pairs(GENOME, 5)


@pytest.fixture
def unknown_layout(monkeypatch):
    monkeypatch.setattr(htslib, "layout_is_known", lambda: False)
    monkeypatch.setattr(htslib.HtsReader, "__init__", lambda *_: pytest.fail("htslib was called directly"))


def swapped(one, other):
    names = [{one: other, other: one}.get(name, name) for name in htslib.HTS_RECORD.names]
    return np.dtype([(name, htslib.HTS_RECORD[name]) for name in names], align=True)


def test_the_installed_htslib_is_as_expected():
    assert htslib.layout_is_known()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HTS_RECORD", swapped("contig", "mate_contig")),
        ("HTS_RECORD", swapped("mate_position", "template_length")),
        ("HTS_RECORD", swapped("data", "data_bytes")),
        ("_LINE_NUMBER_AT", 16),
        ("_STREAM_AT", 48),
        ("_lacking", ["cram_seek"]),
    ],
)
def test_a_difference_is_noticed(monkeypatch, name, value):
    monkeypatch.setattr(htslib, name, value)
    assert not htslib.layout_is_known.__wrapped__()


@pytest.mark.parametrize("name", ["a.cram", "a.sam"])
def test_pysam_gives_the_same_records(tmp_path, unknown_layout, caplog, name):
    assert read_all(open_reads(tmp_path, GENOME, READS, name)) == read_all(open_reads(tmp_path, GENOME, READS))
    assert "copied to BAM" in caplog.text


def test_pysam_reads_without_a_contig_but_not_with_other_bases(tmp_path, unknown_layout):
    path = open_reads(tmp_path, GENOME, READS, "a.cram").path
    only_first = load_reference(write_fasta(tmp_path / "a.fa", make_genome({"a": 3000})), tmp_path)
    assert len(read_all(open_alignments(path, only_first, tmp_path))) == len(READS)
    other = load_reference(write_fasta(tmp_path / "other.fa", make_genome({"a": 3000, "b": 2000}, seed=9)), tmp_path)
    with pytest.raises(InputError, match="other bases for contig 'a'"):
        open_alignments(path, other, tmp_path)
    with pytest.raises(InputError, match="without its reference"):
        open_alignments(path, None, tmp_path)


def test_pysam_refuses_a_bad_record(tmp_path, unknown_layout):
    (path := tmp_path / "a.sam").write_text("@SQ\tSN:a\tLN:900\nname\t0\ta\t5\t60\t9M\t*\t0\t0\tACGT\t*\n")
    with pytest.raises(InputError, match="record 1 cannot be read"):
        open_alignments(path, None, tmp_path)
