import bz2
import codecs
import gzip
import lzma

import pytest

from destruct.errors import InputError
from destruct.formats.sites import read_sites
from destruct.model.genome import Contigs

CONTIGS = Contigs(("chr1", "chr2"), (5000, 3000))
HEADER = "##fileformat=VCFv4.4\n#CHROM POS ID REF ALT QUAL FILTER INFO\n"
GOOD = "1 100 good A <DEL> . . SVLEN=100\n"
TEXT = (HEADER + GOOD).replace(" ", "\t")


def read(folder, content):
    (folder / "sites").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sites(folder / "sites", CONTIGS)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        gzip.compress(codecs.BOM_UTF8 + TEXT.encode()),
        lzma.compress(TEXT.encode()),
        bz2.compress(TEXT.encode()),
        TEXT.encode("utf-16"),
        "Our sites\n\n" + TEXT,
        TEXT.partition("\n")[2],
    ],
    ids=["mark", "gzip and mark", "xz", "bzip2", "UTF-16", "title", "columns alone"],
)
def test_a_vcf_may_take_any_form_of_text(tmp_path, content):
    [site] = read(tmp_path, content).sites
    assert [(end.contig, end.position) for end in site.junction.ends] == [("chr1", 99), ("chr1", 200)]


def test_records_that_cannot_be_used_are_set_aside(tmp_path, caplog):
    bad = "1 200 endless A <DEL> . . .\nEBV 5 virus A <DEL> . . END=90\n2 9000 far A A. . . .\n1 7 snv A C . . .\n"
    known = read(tmp_path, HEADER + bad + GOOD)
    assert [site.name for site in known.sites] == ["good"]
    assert [each[:3] for each in known.unusable] == [
        ("endless", 3, "1:200"),
        ("virus", 4, "EBV:5"),
        ("far", 5, "2:9000"),
        ("snv", 6, "1:7"),
    ]
    assert "endless, is left untyped: a symbolic allele needs an END" in caplog.text


def test_so_are_lines_of_a_bedpe(tmp_path):
    known = read(tmp_path, "1 9 10 2 9 10 good . + -\n1 9 10 2 9 10 bare\n1 9 10 EBV 9 10 virus . + -\n")
    assert [site.junction.second.contig for site in known.sites] == ["chr2"]
    assert [each.reason for each in known.unusable] == [
        "a strand is missing",
        "it lies at EBV:10, which the reference lacks",
    ]


def test_a_file_of_nothing_usable_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"none of its sites can be used; on line 3, virus: it lies at EBV:5"):
        read(tmp_path, HEADER + "EBV 5 virus A <DEL> . . END=90\n")


def test_another_build_is_noticed(tmp_path, caplog):
    read(tmp_path, HEADER.replace("#CHROM", "##contig=<ID=1,length=5000>\n#CHROM") + GOOD)
    assert not caplog.text
    read(tmp_path, HEADER.replace("#CHROM", "##contig=<ID=1,length=4900>\n#CHROM") + GOOD)
    assert "another genome build" in caplog.text
