import pysam
import pytest

from destruct.errors import InputError
from destruct.formats.vcf.reader import read_vcf
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

HEADER = "##fileformat=VCFv4.2\n##contig=<ID=1>\n##contig=<ID=2>\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT S\n"


def read(folder, *records, contigs=None):
    path = folder / "calls.vcf"
    path.write_text((HEADER + "\n".join(records) + "\n").replace(" ", "\t"))
    return read_vcf(path, contigs).calls


def spelt(call):
    """Like `1:100+ 1:201- ACG`, with the VCF's own coordinates."""
    return [
        " ".join([*(f"{end.contig}:{end.position + 1}{end.side}" for end in junction.ends), junction.inserted]).strip()
        for junction in call.junctions
    ]


@pytest.mark.parametrize(
    ("alleles", "info", "expected"),
    [
        ("A <DEL>", "END=200", ["1:100+ 1:201-"]),
        ("A <DEL:ME>", "SVLEN=-100", ["1:100+ 1:201-"]),
        ("A <DUP:TANDEM>", "END=200;SVINSSEQ=AAC", ["1:101- 1:200+ GTT"]),
        ("A <INV>", "END=200", ["1:100+ 1:200+", "1:101- 1:201-"]),
        ("A <INV>", "END=200;STRANDS=++:4,--:2", ["1:100+ 1:200+", "1:101- 1:201-"]),
        ("A <INV>", "END=200;CT=5to5", ["1:101- 1:201-"]),
        ("A <INV>", "END=200;INV3", ["1:100+ 1:200+"]),
        ("A <INS>", "END=400;SVLEN=300", ["1:100+ 1:101-"]),
        ("A <TRA>", "END=50;CHR2=2;CT=5to3", ["1:100- 2:50+"]),
        ("A <CNV>", "END=200", []),
        ("A <DEL>", "END=200;SVCLAIM=D", []),
        ("A G", ".", []),
        ("ACGT A", ".", ["1:100+ 1:104-"]),
        ("ACACT ACT", ".", ["1:100+ 1:103-"]),
        ("AC atttg", "SVTYPE=INS", ["1:100+ 1:102- TTTG"]),
        ("A ATT]2:5]", "SVTYPE=BND", ["1:100+ 2:5+ TT"]),
        ("A [1:5[GGA", "SVTYPE=BND", ["1:5- 1:100- GG"]),
        ("A A[HLA:01:7[", "SVTYPE=BND", ["1:100+ HLA:01:7-"]),
        ("A .GGTA", "SVTYPE=BND", ["1:100- ACC"]),
        ("A A[<ctg1>:1[", "SVTYPE=BND", ["1:100+"]),
    ],
)
def test_alleles(tmp_path, alleles, info, expected):
    [call] = read(tmp_path, f"1 100 x {alleles} . . {info}")
    assert spelt(call) == expected


@pytest.mark.parametrize(
    "records",
    [
        ("1 100 a N N]2:204] . . MATEID=b;CIPOS=0,4;HOMLEN=4", "2 204 b N N]1:100] . . MATEID=a;CIPOS=-4,0;HOMLEN=4"),
        ("1 100 a N N]2:204] . . MATEID=b;CIPOS=0,4;HOMLEN=4", "2 200 b N N]1:104] . . MATEID=a;CIPOS=0,4;HOMLEN=4"),
        ("2 200 b N N]1:104] . . MATEID=a;CIPOS=0,4;HOMLEN=4", "1 100 a N N]2:204] . . MATEID=b;CIPOS=0,4;HOMLEN=4"),
        ("1 102 a N N]2:202] . . PARID=b;CIPOS=-2,2;HOMLEN=4", "2 202 b N N]1:102] . . PARID=a;CIPOS=-2,2;HOMLEN=4"),
        ("1 100 . N N]2:204] . . HOMLEN=4", "2 204 . N N]1:100] . . CIPOS=-4,0;HOMLEN=4"),
        ("2 204 b N N]1:100] . . CIPOS=-4,0;HOMLEN=4",),
    ],
    ids=["ours", "Manta", "Manta reversed", "GRIDSS", "no IDs", "no mate"],
)
def test_every_style_of_homology_gives_one_junction(tmp_path, records):
    [call] = read(tmp_path, *records)
    assert call.junctions == (Junction(BreakEnd("1", 99, "+", (0, 4)), BreakEnd("2", 203, "+", (-4, 0)), homology=4),)


def test_the_record_is_kept(tmp_path):
    [call] = read(tmp_path, "1 100 x A <DEL> 12.5 Low;Odd SVTYPE=DEL;END=200;SOMATIC;IMPRECISE;CIPOS=-9,9;CIEND=-3,5")
    assert (call.name, call.quality, call.filters, call.somatic, call.svtype) == (
        "x",
        12.5,
        ("Low", "Odd"),
        True,
        "DEL",
    )
    assert call.junctions == (
        Junction(BreakEnd("1", 99, "+", (-9, 9)), BreakEnd("1", 200, "-", (-3, 5)), precise=False),
    )


@pytest.mark.parametrize(
    ("sample", "support"),
    [("DR:DV:RR:RV 9:3:9:4", 7), ("SU:PE:SR 7:3:4", 7), ("PR:SR 9,3:9,4", 7), ("AD:SR 9,7:9,4", 7), ("GT 0/1", None)],
)
def test_support(tmp_path, sample, support):
    assert read(tmp_path, f"1 100 x A <DEL> . . END=200 {sample}")[0].support == (support,)


def test_each_alt_is_a_call(tmp_path):
    calls = read(tmp_path, "1 100 x ACG A,ACGTT . . . AD 9,3,4")
    assert [(spelt(call), call.support) for call in calls] == [(["1:100+ 1:103-"], (3,)), (["1:102+ 1:103- TT"], (4,))]


def test_ends_follow_the_given_contigs(tmp_path):
    [call] = read(tmp_path, "1 100 x A AC[2:5[ . . .", contigs=Contigs(("2", "1"), (500, 500)))
    assert spelt(call) == ["2:5- 1:100+ G"]


def test_bcf(tmp_path):
    header = pysam.VariantHeader()
    header.contigs.add("1")
    with pysam.VariantFile(str(tmp_path / "calls.bcf"), "wb", header=header) as file:
        file.write(file.new_record(contig="1", start=99, alleles=("ACGT", "A")))
    assert [spelt(call) for call in read_vcf(tmp_path / "calls.bcf").calls] == [["1:100+ 1:104-"]]


@pytest.mark.parametrize(
    "record", ["1 100 x A", "1 here x A <DEL> . . END=200", "1 100 x A <DEL> . . .", "1 1 x A [2:5[ . . ."]
)
def test_a_bad_record_is_named(tmp_path, record):
    with pytest.raises(InputError, match="line 5"):
        read(tmp_path, record)
