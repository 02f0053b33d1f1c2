import gzip
import os
import pickle
import struct
from array import array
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

from destruct.errors import InputError
from destruct.formats.alignments.reader import Stretch, Unit, _pack, join_landmarks, open_alignments
from destruct.formats.bam import reader as bam
from destruct.formats.fasta.reference import load_reference
from destruct.formats.files import BGZF_END
from destruct.model.records import ABSENT, REVERSE, SECONDARY, UNMAPPED
from tests.builders import (
    Read,
    concordant_pairs,
    make_genome,
    open_reads,
    pair,
    unmapped,
    write_alignments,
    write_fasta,
)
from tests.formats.reading import by_pysam, plain, read_all, reblocked

GENOME = make_genome({"chr1": 30_000, "HLA-A*01:01:01:01": 900, "bare": 500, "chr2": 12_000})
READS = [
    *(read for read in concordant_pairs(GENOME, 8) if read.contig != "bare"),
    *[Read("chr1", 20_000, "60M")] * 600,  # a pile-up that fills several blocks
    *pair(Read("chr1", 0, "7S20M3I30M9D21M4H"), Read("chr2", 11_990, "30M", flag=REVERSE), "past the end"),
    *pair(Read("chr2", 500), unmapped("ACGTNACGT"), "half mapped"),
    Read("chr2", 700, "40M", flag=SECONDARY, bases="*", mapping_quality=255),
    Read("chr2", 800, "41M", qualities=None),
    *[unmapped("ACGGT" * 9)] * 700,
]
FORMS = ("plain.bam", "straddling.bam", "stored.bam", "text.sam", "3.0.cram", "3.1.cram", "mixed.cram")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("données de l'essai")
    path = write_alignments(folder / "plain.bam", GENOME, READS)
    reblocked(path, "straddling.bam", 150)
    reblocked(path, "stored.bam", 65_000, level=0)
    write_alignments(folder / "text.sam", GENOME, READS)
    for version in ("3.0", "3.1"):
        write_alignments(
            folder / f"{version}.cram", GENOME, READS, options=[f"version={version}", "seqs_per_slice=300"]
        )
    options = ["multi_seq_per_slice=1", "seqs_per_slice=200", "slices_per_container=2"]
    write_alignments(folder / "mixed.cram", GENOME, READS, options=options)
    return folder


@pytest.fixture(scope="module")
def reference(folder):
    return load_reference(write_fasta(folder / "reference.fa", GENOME), folder / "work")


@pytest.fixture(scope="module")
def expected(folder):
    return by_pysam(folder / "plain.bam", GENOME.contigs)


@pytest.fixture(scope="module", params=FORMS)
def alignments(request, folder, reference):
    return open_alignments(folder / request.param, reference, folder / "work")


def cut(alignments, pieces):
    offsets = np.linspace(0, alignments.stamp.size, pieces + 1).astype(int).tolist()
    return [Unit((Stretch(begin, end),)) for begin, end in pairwise(offsets)]


def starts(batches):
    return [start for _, rows in batches for start in rows["start"].tolist()]


def test_units_hold_every_record_once_wherever_they_are_cut(alignments, expected):
    assert read_all(alignments, cut(alignments, 23)) == expected


def test_fetch_and_region_units_give_the_records_that_start_in_the_intervals(alignments, expected):
    parts = []
    for unit in cut(alignments, 5):
        starts(alignments.read(unit, parts))
    landmarks, random = join_landmarks(parts), np.random.default_rng(1)
    pile_up = GENOME.contigs.to_global("chr1", 20_000)
    cases = [[], [(-5, 10**9)], [(pile_up, pile_up + 1)], [(pile_up - 50, pile_up), (pile_up + 1, pile_up + 50)]]
    cases += [random.integers(0, 44_000, (4, 1)) + np.array([0, width]) for width in (1, 30, 700, 9000)]
    for intervals in cases:
        wanted = [each.start for each in expected if any(max(a, 0) <= each.start < b for a, b in intervals)]
        for marks in (None, landmarks, landmarks[: len(landmarks) // 3]):
            assert starts(alignments.fetch(intervals, marks)) == wanted
        assert [start for unit in alignments.units(intervals) for start in starts(alignments.read(unit))] == wanted


def test_a_lean_fetch_keeps_all_but_qualities_and_spoils_no_later_fetch(alignments, expected):
    wanted = [record for record in expected if 31_500 <= record.start < 33_000]
    assert [record[:-1] for record in plain(alignments.fetch([(31_500, 33_000)], lean=True))] == [
        r[:-1] for r in wanted
    ]
    assert plain(alignments.fetch([(31_500, 33_000)])) == wanted


def test_unplaced_units(alignments, expected):
    assert read_all(alignments, alignments.unplaced_units()) == expected[-700:]


def test_threads_and_unpickled_copies_read_alike(alignments, expected):
    pickled = pickle.dumps(alignments)
    assert len(pickled) < 2000
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda unit: starts(pickle.loads(pickled).read(unit)), cut(alignments, 16))
    assert [start for part in parts for start in part] == [record.start for record in expected]


def test_one_thread_may_fetch_while_it_reads(alignments, expected):
    batches = alignments.read(alignments.units()[0])
    first = next(batches)
    assert starts(alignments.fetch([(35_000, 40_000)]))
    assert plain([first]) == expected[: len(first.records)]


def test_records_that_straddle_batches(folder, reference, expected, monkeypatch):
    monkeypatch.setattr(bam, "_BATCH_BYTES", 5000)
    assert read_all(open_alignments(folder / "straddling.bam", reference, folder)) == expected


def test_a_sample_is_spread_over_the_file_without_repeats(folder, reference, expected):
    alignments = open_alignments(folder / "stored.bam", reference, folder)
    sample = plain(alignments.sample(400))
    assert len(sample) == len({(record.name, record.flag) for record in sample}) == 400
    assert {record.start // 15_000 for record in sample} >= {0, 1, 2}
    assert len(starts(alignments.sample(10**6))) == len(expected)
    assert all(5000 <= start < 9000 for start in starts(alignments.sample(100, [(5000, 9000)])))


@given(st.lists(st.integers(0, 10**9), min_size=2, max_size=9, unique=True))
def test_packing_covers_each_stretch_once_in_units_of_bounded_size(edges):
    edges.sort()
    stretches = [Stretch(begin, end) for begin, end in zip(edges[::2], edges[1::2], strict=False)]
    units = _pack(stretches)
    joined = []
    for begin, end, _ in (stretch for unit in units for stretch in unit.stretches):
        joined.append(Stretch(joined.pop().begin if joined and joined[-1].end == begin else begin, end))
    assert joined == stretches
    assert max(unit.size for unit in units) <= sum(unit.size for unit in units) // len(units) + len(units) + 1


def test_the_number_of_units_suits_small_and_huge_files():
    assert 10 <= len(_pack([Stretch(0, 10**8)])) <= 20
    assert len(_pack([Stretch(0, 150 * 10**9)])) <= 2000


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_contigs_in_another_order_under_other_names_with_extras_on_both_sides(tmp_path, suffix):
    first, second = GENOME.fetch("chr1", 0, 900), GENOME.fetch("chr2", 0, 800)
    own = make_genome({"2": second, "EBV": 300, "MT": 201, "1": first})
    axis = make_genome({"chr1": first, "decoy": 100, "chr2": second, "chrM": 203})
    write_fasta(tmp_path / "reference.fa", axis)
    reads = [*pair(Read("1", 5), Read("EBV", 7), "viral"), Read("2", 9), Read("MT", 3)]
    alignments = open_reads(tmp_path, own, reads, f"sample.{suffix}")
    one, two = axis.contigs.to_global("chr1", 5), axis.contigs.to_global("chr2", 9)
    records = read_all(alignments)
    assert [record.start for record in records] == [two, ABSENT, ABSENT, one]
    assert (records[3].mate_start, records[3].bases, records[0].bases) == (ABSENT, first[5:105], second[9:109])
    assert starts(alignments.fetch([(0, 10**6)])) == [two, one]
    assert alignments.absent_contigs == ["EBV", "MT"]


def test_with_no_reference_a_file_can_take_the_coordinates_of_another(tmp_path):
    first = write_alignments(tmp_path / "a.bam", make_genome({"a": 500, "b": 400}), [Read("b", 7)])
    second = write_alignments(tmp_path / "b.bam", make_genome({"b": 400, "a": 500}), [Read("b", 7)])
    one = open_alignments(first, None, tmp_path)
    assert starts(open_alignments(second, one, tmp_path).sample(9)) == starts(one.sample(9)) == [64 + 5 * 128 + 7]


def test_a_cigar_in_the_cg_tag(tmp_path):
    read = Read("chr1", 5, "30S35N", bases="A" * 30, tags={"NM": 1, "CG": array("I", [10 << 4, 5 << 4 | 2, 20 << 4])})
    (record,) = read_all(open_reads(tmp_path, GENOME, [read]))
    assert (record.cigar, record.span) == ([(0, 10), (2, 5), (0, 20)], 35)


def test_read_groups_and_sample_names(tmp_path):
    groups = [{"ID": "a"}, {"ID": "b", "LB": "lib 1", "SM": "Zoë: 1"}]
    alignments = open_reads(tmp_path, GENOME, [], read_groups=groups)
    assert (alignments.read_groups, alignments.sample_name) == ((("a", "", ""), ("b", "lib 1", "Zoë: 1")), "Zoë: 1")
    assert open_reads(tmp_path, GENOME, [], "my.tumour.bam").sample_name == "my.tumour"


@pytest.mark.parametrize("suffix", ["bam", "sam", "cram"])
def test_a_file_with_no_reads(tmp_path, suffix):
    alignments = open_reads(tmp_path, GENOME, [], f"empty.{suffix}")
    assert read_all(alignments) == starts(alignments.sample(9)) == starts(alignments.fetch([(0, 9999)])) == []
    assert read_all(alignments, alignments.units([(0, 9999)]) + alignments.unplaced_units()) == []


@pytest.mark.parametrize("name", ["plain.bam", "text.sam", "3.1.cram"])
def test_names_links_and_stale_indexes_do_not_matter_and_nothing_is_written_beside_inputs(folder, tmp_path, name):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    (inputs / "reads.dat").symlink_to(folder / name)
    (inputs / "ref.gz").write_bytes(gzip.compress(write_fasta(tmp_path / "ref.fa", GENOME).read_bytes()))
    for index in ("reads.dat.bai", "reads.bai", "reads.dat.csi", "reads.dat.crai", "ref.gz.fai"):
        (inputs / index).write_text("stale")
    before = sorted([*inputs.iterdir(), *folder.iterdir()])
    reference = load_reference(inputs / "ref.gz", tmp_path / "work")
    assert len(starts(open_alignments(inputs / "reads.dat", reference, tmp_path / "work").sample(10**6))) == len(READS)
    assert sorted([*inputs.iterdir(), *folder.iterdir()]) == before


def test_compressed_sam_with_windows_line_ends(folder, reference, expected, tmp_path):
    (tmp_path / "a.sam.gz").write_bytes(gzip.compress((folder / "text.sam").read_bytes().replace(b"\n", b"\r\n"), 1))
    assert read_all(open_alignments(tmp_path / "a.sam.gz", reference, tmp_path)) == expected


def test_an_end_marker_in_the_middle_as_joined_files_have(folder, reference, expected, tmp_path):
    data = (folder / "plain.bam").read_bytes()
    middle = data.index(BGZF_END[:16], len(data) // 2)
    (tmp_path / "joined.bam").write_bytes(data[:middle] + BGZF_END + data[middle:])
    alignments = open_alignments(tmp_path / "joined.bam", reference, tmp_path)
    assert read_all(alignments, cut(alignments, 9)) == expected


def test_records_inside_a_tag_that_look_like_a_start_are_an_error_and_never_misread(tmp_path):
    data = gzip.decompress(write_alignments(tmp_path / "inner.bam", GENOME, [Read("chr1", 5)] * 9).read_bytes())
    decoys = data[data.index(b"read0") - 36 :]
    outer = write_alignments(tmp_path / "a.bam", GENOME, [Read("chr1", 5, tags={"ZZ": array("B", decoys)})])
    alignments = open_alignments(reblocked(outer, "b.bam", 600, level=0), None, tmp_path)
    assert len(read_all(alignments)) == 1
    with pytest.raises(InputError, match="cut short"):
        read_all(alignments, cut(alignments, 5))


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_disorder_is_found_within_units_and_between_them(tmp_path, suffix):
    reads = [Read("chr1", position, "50M") for position in (*range(100, 120), *range(110, 130))]
    path = write_alignments(
        tmp_path / f"a.{suffix}", GENOME, reads, order="unsorted", options=["seqs_per_slice=20"] * (suffix == "cram")
    )
    path = reblocked(path, "b.bam", 130) if suffix == "bam" else path
    reference = load_reference(write_fasta(tmp_path / "ref.fa", GENOME), tmp_path)
    alignments = open_alignments(path, reference, tmp_path)
    for pieces in (1, 300):
        with pytest.raises(InputError, match=r"not sorted by coordinate \(chr1:111 comes after chr1:1\d\d\)"):
            read_all(alignments, cut(alignments, pieces))
    unordered = open_alignments(path, reference, tmp_path, any_order=True)
    assert len(read_all(unordered, cut(unordered, 300))) == 40


@pytest.mark.parametrize("suffix", ["bam", "sam", "cram"])
def test_unaligned_reads_are_refused_unless_any_order_will_do(tmp_path, suffix):
    (tmp_path / "source.sam").write_text("@HD\tVN:1.6\tSO:queryname\nr\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tFFFF\n")
    path = tmp_path / f"a.{suffix}"
    pysam.view("-h", "-O", suffix, "-o", str(path), str(tmp_path / "source.sam"), catch_stdout=False)
    with pytest.raises(InputError, match="lists no contigs"):
        open_alignments(path, None, tmp_path)
    (record,) = read_all(open_alignments(path, None, tmp_path, any_order=True))
    assert (record.flag, record.bases) == (UNMAPPED, "ACGT")


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [
        (0, 1 << 30, "takes over 4 MB"),
        (0, 20, "malformed"),
        (4, 9, "malformed"),
        (20, 99, "malformed"),
        (24, -2, "malformed"),
    ],
)
def test_impossible_fields(tmp_path, offset, value, message):
    def edit(data):
        at = data.index(b"read1") - 36 + offset
        return data[:at] + struct.pack("<i", value) + data[at + 4 :]

    path = reblocked(write_alignments(tmp_path / "a.bam", GENOME, [Read("chr1", 5)] * 3), "b.bam", 9999, edit)
    with pytest.raises(InputError, match=message):
        read_all(open_alignments(path, None, tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "message"), [(b"@SQ", b"?SQ", "line 2 of its header"), (b"chr2\0", b"chr1\0", "twice")]
)
def test_a_bad_header(tmp_path, old, new, message):
    path = reblocked(write_alignments(tmp_path / "a.bam", GENOME, []), "b.bam", 99, lambda data: data.replace(old, new))
    with pytest.raises(InputError, match=message):
        open_alignments(path, None, tmp_path)


def test_a_bad_checksum(folder, tmp_path):
    data = bytearray((folder / "stored.bam").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "a.bam").write_bytes(data)
    with pytest.raises(InputError, match=r"a\.bam: the file is damaged: the block at byte [\d,]+ fails its checksum"):
        read_all(open_alignments(tmp_path / "a.bam", None, tmp_path))


def test_a_bad_line_of_sam_is_named(tmp_path):
    path = write_alignments(tmp_path / "a.sam", make_genome({"a": 500}), [Read("a", 5), Read("a", 6, "99M")])
    path.write_text(path.read_text().replace("99M", "98M"))
    with pytest.raises(InputError, match="line 4 is not valid SAM"):
        open_alignments(path, None, tmp_path / "work")
    assert not os.listdir(tmp_path / "work")


@pytest.mark.parametrize(
    ("read", "message"), [(Read("chr1", 4), "not sorted"), (Read("chr1", 6, "1001M"), "over 1,000")]
)
def test_sam_is_refused_before_the_rest_is_copied(tmp_path, read, message):
    path = write_alignments(tmp_path / "a.sam", GENOME, [Read("chr1", 5), read], order="unknown")
    path.write_text(path.read_text() + "never reached\n")
    with pytest.raises(InputError, match=message):
        open_alignments(path, None, tmp_path)


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
@pytest.mark.parametrize("before", [0, 150_000])
def test_an_endless_line_of_sam_is_refused_before_htslib_reads_it(tmp_path, compress, before):
    lines = b"@SQ\tSN:a\tLN:9\n" + b"r\t4\t*\t0\t0\t*\t*\t0\t0\tA\tF\n" * before
    (tmp_path / "a.sam").write_bytes(compress(lines + b"A" * (20 << 20) + b"\n"))
    with pytest.raises(InputError, match=r"a\.sam: a line is over 16 MB"):
        open_alignments(tmp_path / "a.sam", None, tmp_path / "work")


def test_an_endless_header_of_sam_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("destruct.formats.alignments.sam.MAX_HEADER_BYTES", 1000)
    (tmp_path / "a.sam").write_text("@SQ\tSN:a\tLN:9\n" + "@CO\tagain\n" * 1000)
    with pytest.raises(InputError, match="its header takes over"):
        open_alignments(tmp_path / "a.sam", None, tmp_path / "work")


def test_a_changed_file_is_another_input_and_a_shrinking_one_is_an_error(tmp_path):
    before = open_reads(tmp_path, GENOME, READS[:50])
    assert before == open_alignments(before.path, before.axis, before.folder)
    assert before != open_reads(tmp_path, GENOME, READS[:5])
    with pytest.raises(InputError, match="changed during the run"):
        read_all(before)
