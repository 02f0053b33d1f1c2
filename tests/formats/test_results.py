import gzip
import json
import random
import shutil
import subprocess
import sys
from dataclasses import replace

import pysam
import pytest

from destruct.errors import InputError
from destruct.formats.results.calls import read_calls, write_calls
from destruct.formats.results.table import read_table
from destruct.formats.vcf.reader import read_vcf
from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, CallSet, Fit, GeneHit, InfoField, Sample
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction
from tests.builders import make_genome

SAMPLES = (Sample("T", "tumour", "t.bam"), Sample("N", "normal", "n.bam"))
COUNTS = (AlleleCounts(5, 3, 10, 14, None, 0.75, ((8, 13), (12, 15))), AlleleCounts(0, 0, 9, 6, (0, 45, 450), 1.0))

_random = random.Random(1)
SEQUENCES = {name: "".join(_random.choices("ACGT", k=3000)) for name in ("chr2", "chr1", "HLA-A*01:01")}
GENOME = make_genome(SEQUENCES)


def joined(position, sides, other, inserted="", contig="chr2", **fields):
    return Junction(BreakEnd("chr2", position, sides[0]), BreakEnd(contig, other, sides[1]), inserted, **fields)


def sliding(junction, homology):
    far = (-homology, 0) if junction.first.side == junction.second.side else (0, homology)
    first, second = replace(junction.first, interval=(0, homology)), replace(junction.second, interval=far)
    return replace(junction, first=first, second=second, homology=homology)


def call_set(*items, contigs=GENOME.contigs, **fields):
    """Each item is a junction, or a junction and further fields of its call."""
    pairs = [item if isinstance(item, tuple) else (item, {}) for item in items]
    calls = [replace(Call(n, junction, 30.5, (), COUNTS), **more) for n, (junction, more) in enumerate(pairs, 1)]
    return replace(CallSet(contigs, SAMPLES, tuple(calls), {"Noise": 'Like "noise"'}), **fields)


def written(folder, calls, genome=GENOME, **options):
    write_calls(folder, calls, genome, **options)
    with gzip.open(folder / "calls.vcf.gz", "rt") as lines:
        return [line.rstrip("\n").split("\t") for line in lines if not line.startswith("#")]


def info(record):
    return dict(field.partition("=")[::2] for field in record[7].split(";"))


def tool(*words):
    if not shutil.which(words[0]):
        pytest.skip(f"{words[0]} is not installed")
    return subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True)


def base(position, contig="chr2"):
    return SEQUENCES[contig][position]


IMPRECISE = Junction(BreakEnd("chr2", 5, "+", (-30, 40)), BreakEnd("chr1", 2990, "+", (-7, 50)), precise=False)
EVERY_KIND = call_set(
    (joined(0, "-+", 400), {"somatic": True, "somatic_score": 41.5}),
    (IMPRECISE, {"filters": ("Noise",), "alternatives": (BreakEnd("HLA-A*01:01", 7, "-", (-2, 0)),)}),
    (sliding(joined(100, "+-", 300), 3), {"fit": Fit(12, 1.5, -20.25, -0.5, (200, 180))}),
    (joined(200, "-+", 500, "AAC"), {"genes": (GeneHit("G1", "=A;B", "exon 3"), None)}),
    (
        joined(300, "+-", 301, "ACGTT" * 12),
        {"info": {"SEEN": True, "WHO": ("a,b", "-c"), "RATE": 0.25, "RANGE": (-1, 2)}},
    ),
    joined(350, "+-", 354, "C" * 30 + "ACGTA" * 8 + "N"),
    joined(400, "+-", 401, "AAAC", inserted_end="GGGT"),
    (joined(600, "++", 900, "ACC"), {"event": "event 1", "event_type": "TRA:BALANCED"}),
    sliding(joined(700, "--", 40, contig="chr1"), 2),
    Junction(BreakEnd("chr2", 800, "-"), None, "AACG"),
    Junction(BreakEnd("chr2", 2999, "+"), None),
    info_fields=(
        InfoField("SEEN", "0", "Flag", "Seen"),
        InfoField("WHO", ".", "String", "By whom, if known"),
        InfoField("RATE", "1", "Float", "Rate"),
        InfoField("RANGE", "2", "Integer", "Range"),
    ),
)
EVERY_KIND = replace(
    EVERY_KIND, calls=tuple(call if call.fit != Fit() else replace(call, fit=Fit(8)) for call in EVERY_KIND.calls)
)


@pytest.mark.parametrize(
    ("sides", "own", "mate"),
    [
        ("+-", "{a}AAC[chr1:51[", "]chr2:11]AAC{b}"),
        ("-+", "]chr1:51]GTT{a}", "{b}GTT[chr2:11["),
        ("++", "{a}AAC]chr1:51]", "{b}GTT]chr2:11]"),
        ("--", "[chr1:51[GTT{a}", "[chr2:11[AAC{b}"),
    ],
)
def test_breakends_follow_the_specification(tmp_path, sides, own, mate):
    first, second = written(tmp_path, call_set(joined(10, sides, 50, "AAC", "chr1")))
    bases = {"a": base(10), "b": base(50, "chr1")}
    assert first[:5] == ["chr2", "11", "sv1_1", bases["a"], own.format(**bases)]
    assert second[:5] == ["chr1", "51", "sv1_2", bases["b"], mate.format(**bases)]
    assert info(first) == {"SVTYPE": "BND", "MATEID": "sv1_2", "STRANDS": sides}
    assert info(second) == {"SVTYPE": "BND", "MATEID": "sv1_1", "STRANDS": sides[::-1]}


@pytest.mark.parametrize(
    ("junction", "position", "allele", "expected"),
    [
        (joined(99, "+-", 200, "AAC"), 100, "<DEL>", "SVTYPE=DEL;END=200;SVLEN=-100;STRANDS=+-;SVINSSEQ=AAC"),
        (joined(100, "-+", 199, "AAC"), 100, "<DUP:TANDEM>", "SVTYPE=DUP;END=200;SVLEN=100;STRANDS=-+;SVINSSEQ=GTT"),
        (joined(99, "+-", 100, "AAC"), 100, base(99) + "AAC", "SVTYPE=INS;END=100;SVLEN=3;STRANDS=+-"),
        (
            joined(99, "+-", 100, "AAC", inserted_end="GT"),
            100,
            "<INS>",
            "SVTYPE=INS;END=100;SVLEN=5;STRANDS=+-;LEFT_SVINSSEQ=AAC;RIGHT_SVINSSEQ=GT",
        ),
        (Junction(BreakEnd("chr2", 99, "+"), None, "AAC"), 100, base(99) + "AAC.", "SVTYPE=BND"),
        (Junction(BreakEnd("chr2", 99, "-"), None, "AAC"), 100, ".GTT" + base(99), "SVTYPE=BND"),
    ],
)
def test_one_record_alleles(tmp_path, junction, position, allele, expected):
    [record] = written(tmp_path, call_set(junction))
    assert (int(record[1]), record[3], record[4], record[7]) == (position, base(position - 1), allele, expected)


def test_an_insertion_spells_the_bases_that_it_replaces(tmp_path):
    [record] = written(tmp_path, call_set(joined(99, "+-", 102, "ACGTACGT")))
    assert (record[3], record[4], info(record)["END"]) == (SEQUENCES["chr2"][99:102], base(99) + "ACGTACGT", "102")


def test_an_unspanned_insertion_is_two_single_breakends_on_request(tmp_path):
    left, right = written(tmp_path, call_set(joined(99, "+-", 100, "AAC", inserted_end="GGT")), breakends_only=True)
    assert (left[4], right[4]) == (base(99) + "AAC.", ".GGT" + base(100))
    assert info(left)["EVENT"] == info(right)["EVENT"]


@pytest.mark.parametrize("sides", ["+-", "-+", "++", "--"])
def test_homology_is_the_sequence_that_both_ends_share(tmp_path, sides):
    shared = "AACAG"
    far = shared if sides[0] != sides[1] else reverse_complement(shared)
    genome = make_genome({"chr2": "T" * 20 + shared + "T" * 20, "chr1": "C" * 30 + far + "C" * 20})
    position = 19 if sides[0] == "+" else 20
    other = (29 if sides[1] == "+" else 30) + (5 if sides[0] == sides[1] else 0)
    calls = call_set(sliding(joined(position, sides, other, contig="chr1"), 5), contigs=genome.contigs)
    first, second = map(info, written(tmp_path, calls, genome))
    assert (first["HOMSEQ"], first["CIPOS"], first["HOMLEN"]) == (shared, "0,5", "5")
    assert (second["HOMSEQ"], second["CIPOS"]) == (far, "-5,0" if sides[0] == sides[1] else "0,5")


def inversion(plus, minus, **second):
    return call_set((plus, {"inversion_partner": 2}), (minus, {"inversion_partner": 1, **second}))


def test_two_exact_junctions_are_one_inversion(tmp_path):
    calls = inversion(sliding(joined(97, "++", 201), 3), sliding(joined(100, "--", 200), 4), quality=20)
    [record] = written(tmp_path, calls)
    assert (record[1], record[4], record[5]) == ("100", "<INV>", "20")
    assert {"END": "200", "SVLEN": "100", "CIPOS": "0,1", "CIEND": "-1,0"}.items() <= info(record).items()
    assert record[9].split(":")[3:7] == ["48,16", "20,10", "28,6", "0.25"]
    assert [call.junction for call in read_calls(tmp_path).calls] == [call.junction for call in calls.calls]


@pytest.mark.parametrize(
    ("minus", "fields", "options"),
    [
        (joined(100, "--", 201), {}, {}),
        (joined(101, "--", 199), {}, {}),
        (joined(100, "--", 200, "A"), {}, {}),
        (joined(100, "--", 200, precise=False), {}, {}),
        (joined(100, "--", 200), {"somatic": True}, {}),
        (joined(100, "--", 200), {"filters": ("Noise",)}, {}),
        (joined(100, "--", 200), {}, {"breakends_only": True}),
    ],
)
def test_other_inversions_stay_breakends_of_one_event(tmp_path, minus, fields, options):
    records = written(tmp_path, inversion(joined(99, "++", 199), minus, **fields), **options)
    assert [(info(record)["SVTYPE"], info(record)["EVENT"]) for record in records] == [("BND", "sv1")] * 4


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        (AlleleCounts(), "./.:.:.:0,0:0,0:0,0:.:.:.:."),
        (AlleleCounts(0, 0, 3, 1), "0/0:.:.:4,0:3,0:1,0:0:.:.:."),
        (AlleleCounts(1, 2, 3, 6, None, 0.5, ((2, 5), (4, 7))), "0/1:.:.:9,3:3,1:6,2:0.25:0.5:2,4:5,7"),
        (AlleleCounts(9, 0, 0, 0, (300, 27, 0)), "1/1:27:300,27,0:0,9:0,9:0,0:1:.:.:."),
    ],
)
def test_sample_columns(tmp_path, counts, expected):
    [record] = written(tmp_path, call_set((joined(9, "+-", 99), {"counts": (counts, counts)})))
    assert record[8:10] == ["GT:GQ:PL:AD:SR:PR:VAF:DEPTH_RATIO:END_SR:END_PR", expected]


def test_each_breakend_gives_its_own_reference_counts_first(tmp_path):
    records = written(tmp_path, call_set(joined(9, "++", 99)))
    assert [record[9].split(":")[-2:] for record in records] == [["8,12", "13,15"], ["12,8", "15,13"]]


def test_a_table_without_counts_by_end_still_opens(tmp_path):
    written(tmp_path, call_set(joined(9, "+-", 99)))
    rows = [line.split("\t") for line in (tmp_path / "breakpoints.tsv").read_text().splitlines()]
    kept = [place for place, name in enumerate(rows[0]) if not name.endswith("_by_end")]
    (tmp_path / "breakpoints.tsv").write_text("".join("\t".join(row[i] for i in kept) + "\n" for row in rows))
    assert read_calls(tmp_path).calls[0].counts[0] == replace(COUNTS[0], reference_by_end=())


def test_without_a_genome_or_genotypes_nothing_is_made_up(tmp_path):
    [record] = written(tmp_path, call_set(sliding(joined(9, "+-", 99), 2)), None, genotyped=False)
    assert (record[3], record[9]) == ("N", "./.:.:.:.,8:.,5:.,3:.:.:.:.")
    assert "HOMSEQ" not in info(record)
    [row] = read_table(tmp_path / "breakpoints.tsv")
    assert row["sequence"] is row["T_vaf"] is None


def test_the_table_spells_each_junction(tmp_path):
    write_calls(tmp_path, call_set(joined(10, "--", 2995, "AAC", "chr1")), GENOME)
    [row] = read_table(tmp_path / "breakpoints.tsv")
    assert row["sequence"] == f"{reverse_complement(SEQUENCES['chr2'][10:160])}[AAC]{SEQUENCES['chr1'][2995:]}"
    assert list(row.values())[:10] == ["1", "chr2", "-", "11", "chr1", "-", "2996", "0", "5", "AAC"]


def test_bedpe_intervals_are_cut_to_the_contig(tmp_path):
    write_calls(tmp_path, call_set(IMPRECISE, Junction(BreakEnd("chr2", 9, "-"), None)), GENOME)
    rows = [line.split("\t")[:11] for line in (tmp_path / "calls.bedpe").read_text().splitlines()[1:]]
    assert rows[0] == ["chr2", "0", "46", "chr1", "2983", "3000", "sv1", "30.5", "+", "+", "translocation"]
    assert rows[1] == ["chr2", "9", "10", ".", "-1", "-1", "sv2", "30.5", "-", ".", "single"]


@pytest.mark.parametrize("calls", [EVERY_KIND, call_set()])
def test_calls_are_read_back(tmp_path, calls):
    write_calls(tmp_path, calls, GENOME)
    assert read_calls(tmp_path) == calls


@pytest.mark.parametrize("breakends_only", [False, True])
def test_the_general_reader_finds_the_same_junctions(tmp_path, breakends_only):
    calls = replace(EVERY_KIND, calls=tuple(call for call in EVERY_KIND.calls if not call.junction.inserted_end))
    write_calls(tmp_path, calls, GENOME, breakends_only)
    found = {call.name.partition("_")[0]: call for call in read_vcf(tmp_path / "calls.vcf.gz").calls}
    assert {name: call.junctions for name, call in found.items()} == {c.name: (c.junction,) for c in calls.calls}
    assert (found["sv1"].somatic, found["sv1"].support, found["sv2"].filters) == (True, (8, 0), ("Noise",))


AWKWARD = replace(
    call_set(Junction(BreakEnd("a,b", 9, "+"), BreakEnd("[c]=", 9, "-")), contigs=Contigs(("a,b", "[c]="), (50, 50))),
    samples=(Sample('=cmd|"x">\n##y', "tumour", '/a b/"é",\udcff.bam'), Sample("NA\tb%20", "normal", "n.bam")),
)


def test_names_from_users_files_stay_text(tmp_path):
    write_calls(tmp_path, AWKWARD, None)
    found = read_calls(tmp_path)
    assert (found.samples, found.contigs) == (AWKWARD.samples, AWKWARD.contigs)
    for name in ("breakpoints.tsv", "calls.bedpe"):
        header, row = (line.split("\t") for line in (tmp_path / name).read_text().splitlines())
        assert len(header) == len(row)
        assert not any(cell.startswith("=") for cell in header + row)


@pytest.mark.parametrize(
    ("calls", "genome", "options"),
    [
        (EVERY_KIND, GENOME, {}),
        (EVERY_KIND, GENOME, {"breakends_only": True}),
        (EVERY_KIND, None, {"genotyped": False}),
        (inversion(joined(99, "++", 199), joined(100, "--", 200)), GENOME, {}),
        (call_set(), GENOME, {}),
        (AWKWARD, None, {}),
    ],
)
def test_bcftools_converts_without_a_warning(tmp_path, calls, genome, options):
    records = written(tmp_path, calls, genome, **options)
    assert tool("bcftools", "view", "-Ob", "-o", tmp_path / "calls.bcf", tmp_path / "calls.vcf.gz").stderr == ""
    assert len(tool("bcftools", "view", "-H", tmp_path / "calls.bcf").stdout.splitlines()) == len(records)


def test_the_index_finds_a_deletion_from_within(tmp_path):
    write_calls(tmp_path, call_set(joined(9, "+-", 999)), GENOME)
    with pysam.VariantFile(str(tmp_path / "calls.vcf.gz")) as records:
        assert [record.id for record in records.fetch("chr2", 500, 501)] == ["sv1"]


def test_a_long_contig_gets_a_csi_index(tmp_path):
    calls = call_set(joined(600_000_000, "+-", 600_000_500), contigs=Contigs(("chr2",), (700_000_000,)))
    write_calls(tmp_path, calls, None)
    assert [path.name for path in tmp_path.glob("*.gz.*")] == ["calls.vcf.gz.csi"]
    with pysam.VariantFile(str(tmp_path / "calls.vcf.gz")) as records:
        assert [record.pos for record in records.fetch("chr2", 600_000_100, 600_000_101)] == [600_000_001]


def test_truvari_matches_symbolic_alleles_with_our_breakends(tmp_path):
    pytest.importorskip("truvari")
    calls = call_set(joined(99, "+-", 400), joined(900, "-+", 1500), joined(2000, "++", 70, contig="chr1"))
    for name in ("symbolic", "breakends"):
        (tmp_path / name).mkdir()
        write_calls(tmp_path / name, calls, GENOME, breakends_only=name == "breakends")
    files = "-b", tmp_path / "symbolic/calls.vcf.gz", "-c", tmp_path / "breakends/calls.vcf.gz"
    tool(sys.executable, "-m", "truvari", "bench", *files, "--pick", "multi", "-o", tmp_path / "bench")
    summary = json.loads((tmp_path / "bench/summary.json").read_text())
    assert (summary["TP-base"], summary["TP-comp"], summary["FP"], summary["FN"]) == (4, 6, 0, 0)


def test_bedtools_matches_each_junction_with_itself(tmp_path):
    write_calls(tmp_path, EVERY_KIND, GENOME)
    result = tool("bedtools", "pairtopair", "-a", tmp_path / "calls.bedpe", "-b", tmp_path / "calls.bedpe")
    assert result.stderr == ""
    matched = {line.split("\t")[6] for line in result.stdout.splitlines()}
    assert matched == {call.name for call in EVERY_KIND.calls if call.junction.second}


def test_an_undeclared_filter_is_refused(tmp_path):
    with pytest.raises(ValueError, match="Odd"):
        write_calls(tmp_path, call_set((joined(9, "+-", 99), {"filters": ("Odd",)})), GENOME)


def test_a_missing_or_edited_table_is_explained(tmp_path):
    with pytest.raises(InputError, match="finished run"):
        read_calls(tmp_path)
    write_calls(tmp_path, EVERY_KIND, GENOME)
    table = tmp_path / "breakpoints.tsv"
    table.write_text(table.read_text().replace("homology", "overlap"))
    with pytest.raises(InputError, match="lacks 'homology'"):
        read_calls(tmp_path)
