import gzip
import pickle

import numpy as np
import pytest

from destruct.errors import InputError
from destruct.formats.fasta import reader as fasta
from destruct.formats.fasta.reference import load_reference
from scripts.fuzz_readers import write_blocks
from tests.builders import fasta_text, make_genome, random_bases

GENOME = make_genome({"chr1": random_bases(200) + "NNN", "empty": "", "HLA-A*01:01": 61, "é": 5})
TEXT = fasta_text(GENOME).encode()
FORMS = {
    "plain": TEXT,
    "gzip": gzip.compress(TEXT),
    "two gzip members": gzip.compress(TEXT[:99]) + gzip.compress(TEXT[99:]),
    "bgzip": write_blocks(TEXT, 50),
    "lower case": b"\n".join(line if line.startswith(b">") else line.lower() for line in TEXT.split(b"\n")),
    "IUPAC": TEXT.replace(b"NNN", b"RyK"),
    "Windows": b"\xef\xbb\xbf" + TEXT.replace(b"\n", b"\r\n"),
    "descriptions": TEXT.replace(b">chr1", b">chr1 a > b").replace(b">empty", b"> empty\tLN:0"),
    "blank lines and no last newline": b"\n" + TEXT.replace(b"\n", b" \n\n").rstrip(),
    "one line": fasta_text(GENOME, 10**6).encode(),
}


@pytest.mark.parametrize("chunk_bytes", [7, 1 << 19])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_genome(tmp_path, monkeypatch, form, chunk_bytes):
    monkeypatch.setattr(fasta, "_CHUNK_BYTES", chunk_bytes)
    (tmp_path / "ref").write_bytes(FORMS[form])
    genome = load_reference(tmp_path / "ref", tmp_path / "work").genome
    assert genome.contigs == GENOME.contigs
    assert np.array_equal(genome.bases, GENOME.bases)
    assert type(genome.bases) is np.ndarray and genome.bases.flags.writeable


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b">a\nAC\n>a x\nGT\n", "two contigs named 'a'"),
        (b">a\nMEEPQ\n", "holds 'E', which is not a base"),
        (b">a\nAC\0\0\0", "not a base"),
        (b">a\nAC>b\nGT\n", "middle of a line"),
        (b">a\rACGT\r>b\rAC\r", "carriage returns"),
        (b">\nACGT\n", "no name"),
        (b">a\n", "no sequence"),
        (b">" + b"a" * 3_000_000, "does not end"),
        (b"chr1\t100\t6\t60\t61\n", "not a FASTA reference"),
        (FORMS["gzip"][:-20], "truncated"),
        (FORMS["bgzip"][:-28], "truncated"),
        (gzip.compress(TEXT + b"A" * 5000)[:-8] + bytes(8), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_leave_nothing_behind(tmp_path, data, message):
    (tmp_path / "ref").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load_reference(tmp_path / "ref", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["ref"]


def test_the_copy_is_reused_until_the_file_changes(tmp_path):
    (path := tmp_path / "ref").write_bytes(TEXT)
    first = load_reference(path, tmp_path)
    inode = first.store.stat().st_ino
    assert load_reference(path, tmp_path) == first and first.store.stat().st_ino == inode
    path.write_bytes(b">other\nACGT\n")
    assert load_reference(path, tmp_path).contigs.names == ("other",)


def test_the_handle_stays_light_with_many_contigs(tmp_path):
    (tmp_path / "ref").write_text("".join(f">scaffold{number}\nACGT\n" for number in range(20_000)))
    reference = load_reference(tmp_path / "ref", tmp_path)
    assert reference.genome.fetch("scaffold19999", 1, 9) == "CGT"
    assert len(pickle.dumps(reference)) < 1000
