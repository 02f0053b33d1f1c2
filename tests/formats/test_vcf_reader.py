import pysam
import pytest

from destruct.errors import InputError
from destruct.formats.vcf.reader import read_vcf
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

HEADER = "##fileformat=VCFv4.2\n##contig=<ID=1>\n##contig=<ID=2>\n#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT S\n"
DELETED_FLANKS, COPIED_FLANKS = ["1:100+ 1:300+", "1:151- 1:401-"], ["1:150+ 1:400+", "1:101- 1:301-"]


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
        ("A <BND>", "END=100;CHR2=2;END2=50;STRANDS=-+", ["1:100- 2:50+"]),
        ("A <BND>", "END=101;CHR2=2;POS2=50;END2=51;STRANDS=++", ["1:100+ 2:50+"]),
        ("A <BND>", "END=100;CHR2=1;SVLEN=400;STRANDS=--", ["1:100- 1:500-"]),
        ("A <CTX>", "END=101;CHR2=2;END2=50;CPX_TYPE=CTX_PP/QQ", ["1:100+ 2:51-", "1:101- 2:50+"]),
        ("A <CTX>", "END=101;CHR2=2;END2=50;CPX_TYPE=CTX_PQ/QP", ["1:100+ 2:50+", "1:101- 2:51-"]),
        ("A <DEL>", "END=200;CHR2=1;END2=900", ["1:100+ 1:201-"]),
        ("A <CN0>", "SVTYPE=CNV;END=200", ["1:100+ 1:201-"]),
        ("A <CN1>", "SVTYPE=CNV;END=200", []),
        ("A <CN3>", "SVTYPE=DUP;END=200", ["1:101- 1:200+"]),
        ("A <DUP:INT>", "END=200", ["1:101-", "1:200+"]),
        ("A <DUP_INT>", "END=200", ["1:101-", "1:200+"]),
        ("A <CPX>", "CPX_TYPE=delINVdel;CPX_INTERVALS=DEL_1:100-150,INV_1:150-300,DEL_1:300-400", DELETED_FLANKS),
        ("A <CPX>", "CPX_TYPE=dupINVdup;CPX_INTERVALS=DUP_1:100-150,INV_1:100-400,DUP_1:300-400", COPIED_FLANKS),
        ("A <CPX>", "CPX_TYPE=dDUP;CPX_INTERVALS=DUP_2:10-90", ["1:100+ 2:11-", "1:101- 2:90+"]),
        ("A <CPX>", "CPX_TYPE=dDUP;CPX_INTERVALS=DUP_2:10-90,INV_2:10-90", ["1:100+ 2:90+", "1:101- 2:11-"]),
        ("A <DEL>", "SVLEN=100;SVCLAIM=DJ", ["1:100+ 1:201-"]),
        ("A <DEL>", "END=2.00E+02", ["1:100+ 1:201-"]),
        ("A <CNV:TR>", "SVLEN=200;CN=0.7;RUS=CA", ["1:100+ 1:161-"]),
        ("A <CNV:TR>", "SVLEN=200;CN=1.5;RUS=CA", ["1:100+ 1:101-"]),
        ("A <*>", "END=200", []),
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
    assert (spelt(call), call.fault) == (expected, "")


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


def test_each_alt_has_its_own_length_and_interval(tmp_path):
    info = "END=400;SVLEN=100,300,50;CIPOS=-1,1,-2,2,.,.;CILEN=-10,10,.,.,.,.;SVCLAIM=J,DJ,D;IMPRECISE"
    calls = read(tmp_path, f"1 100 x A <DEL>,<DUP>,<DEL> . . {info} GT:LAA:LAD |0|2:2:9,4")
    assert [spelt(call) for call in calls] == [["1:100+ 1:201-"], ["1:101- 1:400+"], []]
    assert [[end.interval for end in call.junctions[0].ends] for call in calls[:2]] == [
        [(-1, 1), (-11, 11)],
        [(-2, 2), (-2, 2)],
    ]
    assert [(call.svtype, call.support, call.genotype(0)) for call in calls[:2]] == [
        ("DEL", (0,), (False, False)),
        ("DUP", (4,), (False, True)),
    ]


@pytest.mark.parametrize(
    ("record", "fault"),
    [
        ("1 here x A <DEL> . . END=200", "'here' is not a whole number"),
        ("1 1.07653E+08 x A <DEL> . . SVLEN=200", "rounded"),
        ("1 100 x A <DEL> . . .", "END beyond POS, or an SVLEN"),
        ("1 1 x A [2:5[ . . .", "bases on exactly one side"),
        ("1 1 x A A[2[ . . .", "not a breakend"),
        ("1 100 x A <BND> . . CHR2=2;END2=50", "which sides"),
        ("1 100 x A <CTX> . . STRANDS=+-", "the other end"),
        ("1 100 x A <CPX> . . CPX_TYPE=piDUP_FR", "piDUP_FR"),
        ("1 100 x A <ODD> . . END=200", "<ODD>"),
    ],
)
def test_a_record_that_cannot_be_used_says_why_and_spares_the_rest(tmp_path, record, fault):
    bad, good = read(tmp_path, record, "1 300 y A <DEL> . . END=400")
    assert (bad.name, bad.line, bad.junctions) == ("x", 5, ())
    assert fault in bad.fault
    assert spelt(good) == ["1:300+ 1:401-"]


def test_a_file_cut_off_within_a_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 6"):
        read(tmp_path, "1 300 y A <DEL> . . END=400", "1 100 x A")
