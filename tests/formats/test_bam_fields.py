from array import array

import numpy as np
import pytest

from destruct.formats.bam import fields as bam_fields
from destruct.formats.bam.fields import tag_code
from destruct.model.bases import decode
from tests.builders import Read, make_genome, open_reads, unmapped

GENOME = make_genome({"a": 500})


def batch(folder, reads, **arguments):
    alignments = open_reads(folder, GENOME, reads, **arguments)
    data, rows = next(alignments.sample(len(reads)))
    return data.copy(), rows.copy(), alignments


def bases_of(data, record, genome):
    out = np.full(record["length"] + 1, 99, np.uint8)
    length = bam_fields.copy_bases(data, record, genome, out)
    assert out[length] == 99
    return decode(out[:length])


def test_cigar_and_qualities(tmp_path):
    data, (record,), _ = batch(tmp_path, [Read("a", 5, "300H1S2=1X9N1I", qualities=[1, 2, 3, 4, 5])])
    lengths = [bam_fields.cigar_length(data, record, index) for index in range(6)]
    letters = ["MIDNSHP=X"[bam_fields.cigar_operation(data, record, index)] for index in range(6)]
    assert (lengths, "".join(letters), record["span"]) == ([300, 1, 2, 1, 9, 1], "HS=XNI", 12)
    assert data[bam_fields.qualities_at(record) :][:5].tolist() == [1, 2, 3, 4, 5]


def test_every_letter_at_odd_and_even_places(tmp_path):
    texts = ["ACGTNRYSWKMBDHV"[start:] for start in range(15)]
    data, rows, _ = batch(tmp_path, [unmapped(text) for text in texts])
    expected = ["ACGTNNNNNNNNNNN"[start:] for start in range(15)]
    assert [bases_of(data, row, GENOME.bases) for row in rows] == expected


def test_equals_signs_take_the_bases_of_the_reference(tmp_path):
    reads = [
        Read("a", 10, "2S3M1I2D3M", bases="A==T=C==="),
        Read("a", 20, "3M", bases="AC="),
        Read("a", 498, "99M", bases="=" * 99),
    ]
    data, rows, _ = batch(tmp_path, reads)
    text = GENOME.fetch("a", 0, 500)
    expected = [f"AN{text[10]}T{text[12]}C{text[15:18]}", f"AC{text[22]}", text[498:] + "N" * 97]
    assert [bases_of(data, row, GENOME.bases) for row in rows] == expected
    assert bases_of(data, rows[1], GENOME.bases[:0]) == "ACN"


def test_tags_of_every_type_are_found_or_stepped_over(tmp_path):
    numbers = {"n1": 200, "n2": -100, "n3": 60_000, "n4": -30_000, "n5": 4_000_000_000, "n6": -2_000_000_000}
    texts = {f"t{length:x}": "n1C" * 5 for length in range(2)} | {f"u{length:x}": "x" * length for length in range(16)}
    data, (record,), _ = batch(
        tmp_path, [Read("a", 5, tags={"ar": array("h", [1, 2, 3]), "fl": 0.5, **texts, **numbers})]
    )
    assert {name: bam_fields.integer_tag(data, record, tag_code(name), -7) for name in numbers} == numbers
    for name, text in texts.items():
        assert data[bam_fields.text_tag(data, record, tag_code(name)) :].tobytes().startswith(text.encode() + b"\0")
    assert [bam_fields.integer_tag(data, record, tag_code(name), -7) for name in ("fl", "t0", "no")] == [-7] * 3
    assert bam_fields.text_tag(data, record, tag_code("n1")) == -1


@pytest.mark.parametrize("value", ["text", 70_000, array("i", [1, 2])])
def test_a_tag_that_runs_past_its_record_is_not_found(tmp_path, value):
    data, (record,), _ = batch(tmp_path, [Read("a", 5, tags={"ZZ": value})])
    assert bam_fields.find_tag(data, record, tag_code("ZZ")) == record["tags_at"] + 2
    record["tags_end"] -= 1
    assert bam_fields.find_tag(data, record, tag_code("ZZ")) == -1


@pytest.mark.parametrize("name", ["a.bam", "a.cram"])
def test_read_groups(tmp_path, name):
    names = ["lane 10", "lane 1", "a much longer identifier"]
    reads = [*(Read("a", 5, tags={"RG": name}) for name in [*names, "lane"]), Read("a", 5)]
    data, rows, alignments = batch(tmp_path, reads, name=name, read_groups=[{"ID": name} for name in names])
    assert [bam_fields.read_group(data, row, alignments.lookups) for row in rows] == [0, 1, 2, -1, -1]
    data, rows = next(alignments.fetch([(0, 999)], lean=True))
    assert [bam_fields.read_group(data, row, alignments.lookups) for row in rows[:3]] == [0, 1, 2]


def test_mates_share_a_hash_and_others_do_not(tmp_path):
    names = ["r", "r/1", "r/2", "r/3", "/1", "r1", *("x" * length for length in range(1, 30))]
    names += [f"A00:7:HX:{lane}:{tile}:{x}" for lane in range(4) for tile in range(1101, 1121) for x in range(50)]
    data, rows, _ = batch(tmp_path, [Read("a", 5, f"{1 + number % 9}M", name) for number, name in enumerate(names)])
    hashes = np.array([bam_fields.name_hash(data, row) for row in rows], np.uint64)
    assert hashes[0] == hashes[1] == hashes[2]
    assert len(set(hashes.tolist())) == len(names) - 2
    shares = np.unpackbits(hashes.view(np.uint8).reshape(-1, 8), axis=1).mean(axis=0)
    assert np.abs(shares - 0.5).max() < 0.04
