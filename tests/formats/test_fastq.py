import gzip
from itertools import pairwise

import pytest

from destruct.errors import InputError
from destruct.formats import text
from destruct.formats.bam.fields import NO_QUALITY
from destruct.formats.fasta.fastq import read_fastq
from destruct.model.bases import decode

FASTQ = "@a/1 note\nACGTN\n+\n@+!I~\n@empty\n\n+\n\n@b\nGG\n+b\n>5\n"
READS = [("a/1", "ACGTN", [31, 10, 0, 40, 93]), ("empty", "", []), ("b", "GG", [29, 20])]


def read(tmp_path, data):
    (tmp_path / "reads").write_bytes(data)
    return [
        (
            batch.names[slice(*name)].tobytes().decode(),
            decode(batch.bases[slice(*at)]),
            batch.qualities[slice(*at)].tolist(),
        )
        for batch in list(read_fastq(tmp_path / "reads"))
        for name, at in zip(pairwise(batch.name_starts), pairwise(batch.starts), strict=True)
    ]


@pytest.mark.parametrize(
    "data",
    [
        FASTQ.encode(),
        gzip.compress(FASTQ.rstrip().encode()),
        FASTQ.replace("\n", " \r\n").encode("utf-16"),
        FASTQ.replace("ACGTN", "ac\ngt.").replace("@+!I~", "@\n+!I~\n").encode(),
    ],
)
def test_fastq_however_it_is_cut(tmp_path, monkeypatch, data):
    for size in (4, 9, 1 << 20):
        monkeypatch.setattr(text, "_CHUNK_BYTES", size)
        assert read(tmp_path, data) == READS


def test_fasta(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 4)
    expected = [(name, bases, [NO_QUALITY] * len(bases)) for name, bases, _ in READS]
    assert read(tmp_path, b">a/1 note\nACG\nTN\n\n>empty\n>b\nGG") == expected


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("@c\nACGT\n", "line 13: the file is truncated"),
        ("@c\nACGT\n+\nII", "line 13: the file is truncated"),
        ("@c\nACGT\n+\nIIIII\n", "line 16: the qualities do not match"),
        ("@c\nACGT\n+\nIII\n@d\nA\n+\nI\n", "line 17: the qualities do not match"),
        ("@c\nAC0T\n+\nIIII\n", "line 14: this should hold only bases"),
        ("@c\n+\n@d\nA\n+\nI\n", "line 15: the qualities do not match"),
        ("ACGT\n", "line 13: a read should start here"),
        (">c\n" + ("A" * 60 + "\n") * 17, "over 1,000 bases"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, tail, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, (FASTQ + tail).encode())
