import shutil

import pysam
import pytest

from destruct.errors import InputError
from destruct.formats.alignments.reader import open_alignments
from destruct.formats.cram.containers import list_containers
from destruct.formats.fasta.reference import load_reference
from destruct.formats.files import OpenFile
from tests.builders import Read, concordant_pairs, make_genome, open_reads, write_alignments, write_fasta
from tests.formats.reading import read_all

GENOME = make_genome({"a": 3000, "b": 2000})
READS = concordant_pairs(GENOME, 5)


@pytest.mark.parametrize("option", ["multi_seq_per_slice=0", "multi_seq_per_slice=1"])
def test_a_reference_that_differs_by_one_base_is_refused_in_our_words_alone(tmp_path, option, capfd):
    bases = GENOME.fetch("b", 0, 2000)
    write_fasta(tmp_path / "reference.fa", make_genome({"a": 3000, "b": bases[:1000] + "N" + bases[1001:]}))
    alignments = open_reads(tmp_path, GENOME, READS, "a.cram", options=[option])
    capfd.readouterr()
    with pytest.raises(InputError, match=r"other bases for contig 'b' than .*reference\.fa"):
        read_all(alignments)
    assert capfd.readouterr().err == ""


def test_the_reference_named_in_the_header_is_never_consulted(tmp_path):
    sam, fasta = write_alignments(tmp_path / "a.sam", GENOME, READS), write_fasta(tmp_path / "original.fa", GENOME)
    pysam.view("-C", "-T", str(fasta), "-o", str(tmp_path / "a.cram"), str(sam), catch_stdout=False)
    with pytest.raises(InputError, match="cannot be read without its reference"):
        open_alignments(tmp_path / "a.cram", None, tmp_path)
    only_first = load_reference(write_fasta(tmp_path / "a.fa", make_genome({"a": 3000})), tmp_path)
    records = read_all(open_alignments(tmp_path / "a.cram", only_first, tmp_path))
    assert (len(records), records[-1].bases) == (len(READS), "N" * 100)


def test_iupac_letters_and_lower_case_pass_the_checksum(tmp_path):
    bases = GENOME.fetch("a", 0, 300)
    sam = write_alignments(tmp_path / "a.sam", make_genome({"a": bases}), [Read("a", 50)])
    fasta = tmp_path / "iupac.fa"
    fasta.write_bytes(f">a text\r\n{bases[:99].lower()}RY{bases[101:]}\r\n".encode())
    pysam.view("-C", "-T", str(fasta), "-o", str(tmp_path / "a.cram"), str(sam), catch_stdout=False)
    (record,) = read_all(open_alignments(tmp_path / "a.cram", load_reference(fasta, tmp_path), tmp_path))
    assert record.bases == bases[50:150]


@pytest.mark.parametrize("option", ["version=2.1", "embed_ref=1", "no_ref=1", "use_bzip2=1", "use_lzma=1", "archive"])
def test_other_ways_of_writing_cram(tmp_path, option):
    expected = read_all(open_reads(tmp_path, GENOME, READS))
    assert read_all(open_reads(tmp_path, GENOME, READS, "a.cram", options=[option])) == expected


def test_a_container_larger_than_the_first_buffer(tmp_path):
    reads = [Read("a", position, tags={"ZZ": "x" * 1_000_000}) for position in range(20)]
    assert read_all(open_reads(tmp_path, GENOME, reads, "a.cram")) == read_all(open_reads(tmp_path, GENOME, reads))


def test_damage_is_not_blamed_on_the_reference(tmp_path):
    alignments = open_reads(tmp_path, GENOME, READS, "a.cram")
    data = bytearray((tmp_path / "a.cram").read_bytes())
    data[-100] ^= 1
    (tmp_path / "b.cram").write_bytes(data)
    with pytest.raises(InputError, match=r"damaged: the container at byte [\d,]+ fails its checksum"):
        read_all(open_alignments(tmp_path / "b.cram", alignments.axis, tmp_path))


def test_no_flipped_bit_in_a_container_goes_unnoticed(tmp_path):
    alignments = open_reads(tmp_path, GENOME, READS[:2], "a.cram")
    data = (tmp_path / "a.cram").read_bytes()
    (container,) = list_containers(OpenFile(alignments.path, alignments.stamp), 3, tmp_path)
    for at in range(container["offset"], len(data) - 38, 3):
        (tmp_path / f"{at}.cram").write_bytes(data[:at] + bytes([data[at] ^ 2]) + data[at + 1 :])
        with pytest.raises(InputError, match=r"damaged|truncated"):
            read_all(open_alignments(tmp_path / f"{at}.cram", alignments.axis, alignments.folder))


def test_a_second_run_in_one_process_after_the_work_folder_was_removed(tmp_path):
    first = open_reads(tmp_path, GENOME, READS, "a.cram")
    shutil.rmtree(first.folder)
    second = open_alignments(first.path, load_reference(first.axis.path, first.folder), first.folder)
    assert len(read_all(second)) == len(READS)
