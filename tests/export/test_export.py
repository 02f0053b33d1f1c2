import gzip
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pysam
import pytest

from destruct.bench.truth import leftmost
from destruct.formats.results.calls import write_calls
from destruct.formats.vcf.reader import read_vcf
from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, CallSet, InfoField, Sample
from destruct.model.junction import BreakEnd, Junction
from tests.builders import make_genome, write_fasta
from tests.pipeline.calling import invoke, overwrite

GENOME = make_genome({"chr1": 60_000, "chr2": 9000, "HPV16": 4000}, seed=2)
overwrite(GENOME, "chr1", 1000, "AGATCAGGTCATTGC")
overwrite(GENOME, "chr1", 2999, "CCGATCTGGTCATTGA")
PAIR = (Sample("T1", "tumour", "t.bam"), Sample("N1", "normal", "n.bam"))
IN_TUMOUR = AlleleCounts(6, 4, 20, 10, reference_by_end=((30, 10), (10, 10)))
ABSENT, PRESENT = AlleleCounts(0, 0, 9, 6, (0, 45, 450)), AlleleCounts(5, 3, 4, 4, (99, 0, 99))
FIELDS = (InfoField("VIA", ".", "String", "Steps"), InfoField("CHAIN", "1", "Integer", "Chain"))
STORED = Path(__file__).parents[1] / "stored/format_1/results"


def joined(text, inserted="", **fields):
    """From `1:100+ 2:900-`, counted from 0."""
    ends = [BreakEnd(name if name[0] == "H" else f"chr{name}", int(at), side) for name, at, side in ENDS.findall(text)]
    if inserted or fields or len(ends) == 1:
        return Junction(ends[0], ends[1] if len(ends) > 1 else None, inserted, **fields)
    return leftmost(GENOME, Junction(*ends))


ENDS = re.compile(r"(\w+):(\d+)([+-])")
SOMATIC = {
    "DEL": joined("1:1000+ 1:3001-"),
    "DUP": joined("1:5000- 1:25000+", "GGTA"),
    "INV": joined("1:30000+ 1:33000+"),
    "INV ": joined("1:35000- 1:55000-", "TTC"),
    "BND": joined("1:40000- 2:500+"),
    "INS": joined("2:2000+ 2:2001-", "GATTACA" * 9),
    "SGL": joined("2:3000-", "CCATG"),
}


def store(folder, *items, samples=PAIR):
    """Each item is a somatic junction, or a junction and the fields in which its call differs."""
    pairs = [item if isinstance(item, tuple) else (item, {}) for item in items]
    counts = (IN_TUMOUR, ABSENT)[: len(samples)]
    calls = [replace(Call(n, each, 50.0, (), counts, True), **more) for n, (each, more) in enumerate(pairs, 1)]
    folder.mkdir(exist_ok=True)
    write_calls(folder, CallSet(GENOME.contigs, samples, tuple(calls), {"LowQual": "Weak"}, FIELDS), GENOME)
    sizes = {"kind": "shotgun", "fragment_mean": 412.5, "noise": {"distant": 0.004, "by_distance": {}}}
    summary = {"libraries": [{"sample": each.name, "name": "a", **sizes} for each in samples]}
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder


def export(folder, tool, *options):
    result = invoke("export", folder, "--for", tool, *options)
    assert result.exit_code == 0, result.output
    return [Path(line) for line in result.stdout.splitlines()]


def records(path):
    with pysam.VariantFile(path) as vcf:
        return {record.id: record for record in vcf.fetch()}


def outside(program, *words, **options):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_purple_gets_the_same_junctions_as_typed_breakends(tmp_path):
    export(store(tmp_path, *SOMATIC.values()), "purple")
    path = tmp_path / "purple/T1.sv.somatic.vcf.gz"
    vcf = read_vcf(path)
    assert vcf.samples == ("N1", "T1")
    assert {call.svtype: call.junctions[0] for call in vcf.calls if call.svtype != "INV"}.items() <= SOMATIC.items()
    assert {call.junctions[0] for call in vcf.calls} == set(SOMATIC.values())
    found = records(path)
    for record in found.values():
        assert record.ref == GENOME.fetch(record.chrom, record.start, record.start + 1)
        if mate := found.get(record.info.get("MATEID")):
            assert mate.info["MATEID"] == record.id
            assert re.search(rf"[\[\]]{mate.chrom}:{mate.pos}[\[\]]", record.alts[0])
    assert found["sv4_2"].alts[0][:-1].endswith("[TTC") and found["sv4_1"].alts[0][:-1].endswith("[GAA")
    export(tmp_path, "purple-gridss")
    found = records(tmp_path / "purple-gridss/T1.sv.somatic.vcf.gz")
    assert {record.info["SVTYPE"] for record in found.values()} == {"BND"}
    assert (found["sv7"].samples["T1"]["BVF"], found["sv1_1"].samples["T1"]["BVF"]) == (10, 0)


def test_each_end_has_its_own_counts(tmp_path):
    plain = replace(IN_TUMOUR, reference_by_end=())
    store(tmp_path, SOMATIC["BND"], (SOMATIC["DEL"], {"counts": (plain, ABSENT)}), joined("2:100+ 2:700-"))
    found = records(export(tmp_path, "purple")[2])

    def counts(name, sample="T1"):
        return [round(found[name].samples[sample][key], 3) for key in ("VF", "REF", "REFPAIR", "AF")]

    assert [counts("sv1_1"), counts("sv1_2")] == [[10, 30, 10, 0.2], [10, 10, 10, 0.333]]
    assert counts("sv1_1", "N1") == [0, 9, 6, 0]
    assert counts("sv2_1") == counts("sv2_2") == [10, 20, 10, 0.25]
    assert counts("sv3_1") == [10, 40, 0, 0.2]


def test_homology_is_told_at_each_end_with_or_without_the_reference(tmp_path):
    sides = [a + b for a in "+-" for b in "+-"]
    junctions = [joined(f"1:{10_000 + 37 * n}{a} 2:{4000 + 11 * n}{b}") for n in range(60) for a, b in sides]
    store(tmp_path, SOMATIC["DEL"], *junctions)
    with_reference = export(tmp_path, "purple", "--ref", write_fasta(tmp_path / "ref.fa", GENOME), "-o", tmp_path / "a")
    exact, inexact = records(export(tmp_path, "purple")[2]), records(with_reference[2])
    assert {(each.first.side + each.second.side) for each in junctions if each.homology > 1} == set(sides)
    for name, record in exact.items():
        low, high = record.info["CIPOS"]
        start = record.start + (record.alts[0][0] not in "[]")
        assert record.info.get("HOMSEQ", "") == GENOME.fetch(record.chrom, start + low, start + high)
        assert record.info.get("HOMSEQ") == inexact[name].info.get("HOMSEQ")
        assert record.info["IHOMPOS"] == (low, high)
    assert (exact["sv1_1"].info["HOMSEQ"], inexact["sv1_1"].info["IHOMPOS"]) == ("GATC", (0, 13))


def test_somatic_and_germline_files_hold_only_what_is_known_to_be_so(tmp_path):
    germline = {"somatic": False, "counts": (IN_TUMOUR, PRESENT)}
    unknown = {"somatic": False, "counts": (IN_TUMOUR, AlleleCounts())}
    weak = {"filters": ("LowQual",)}
    store(tmp_path, SOMATIC["SGL"], (SOMATIC["DEL"], germline), (SOMATIC["DUP"], unknown), (SOMATIC["BND"], weak))
    paths = export(tmp_path, "purple")
    assert [(path.name, list(records(path))) for path in paths[::2]] == [
        ("T1.sv.germline.vcf.gz", ["sv2_1", "sv2_2"]),
        ("T1.sv.somatic.vcf.gz", ["sv1"]),
    ]


def test_a_tumour_alone_and_an_insertion_that_reads_do_not_span(tmp_path):
    unspanned = joined("2:2000+ 2:2001-", "AAC", inserted_end="GGT")
    store(tmp_path, (unspanned, {"somatic": False}), samples=(Sample("../a b", "tumour", "t.bam"),))
    [path, _] = export(tmp_path, "purple")
    assert path == tmp_path / "purple/_._a_b.sv.somatic.vcf.gz"
    bases = GENOME.fetch("chr2", 2000, 2002)
    assert [(each.alts[0], each.info["SVTYPE"]) for each in records(path).values()] == [
        (f"{bases[0]}AAC.", "SGL"),
        (f".GGT{bases[1]}", "SGL"),
    ]


def test_a_chain_is_its_linked_steps(tmp_path):
    """Two templates are inserted with a duplicated target site, across which the outer ends face each other too."""
    steps = [joined(text, "A") for text in ("1:7015+ 2:1000-", "1:9100+ 2:1200+", "1:7000- 1:9000-")]
    whole = joined("1:7000- 1:7015+", reverse_complement(GENOME.fetch("chr2", 1000, 1201)))
    chained = [(step, {"info": {"CHAIN": 1}}) for step in steps]
    store(tmp_path, *chained, (whole, {"info": {"CHAIN": 1, "VIA": ("sv1", "sv2", "sv3")}}))
    found = records(export(tmp_path, "purple")[2])
    links = {name: record.info["ASMLNKS"][0] for name, record in found.items() if "ASMLNKS" in record.info}
    assert links == {"sv1_2": "sv2_2", "sv2_2": "sv1_2", "sv2_1": "sv3_2", "sv3_2": "sv2_1"}
    assert "sv4_1" not in found
    for name, other in links.items():
        shared = found[name].info["LOCAL_LINKED_BY"]
        assert shared == found[other].info["LOCAL_LINKED_BY"]
        assert shared == found[found[name].info["MATEID"]].info["REMOTE_LINKED_BY"]


def test_sigprofiler_gets_its_own_strands(tmp_path):
    store(tmp_path, *SOMATIC.values(), joined("HPV16:100+ HPV16:3000-"), samples=(Sample("7", "tumour", "t"), PAIR[1]))
    [path] = export(tmp_path, "sigprofiler")
    assert [line.split("\t")[6:] for line in path.read_text().splitlines()[1:]] == [
        ["+", "+", "deletion", "sample_7"],
        ["-", "-", "tandem-duplication", "sample_7"],
        ["+", "-", "inversion", "sample_7"],
        ["-", "+", "inversion", "sample_7"],
        ["-", "-", "translocation", "sample_7"],
    ]


def test_sigprofiler_itself_finds_each_class(tmp_path):
    export(store(tmp_path / "out", *SOMATIC.values()), "sigprofiler", "-o", tmp_path / "in")
    program = "SigProfilerMatrixGenerator"
    python = Path(shutil.which(program) or "").resolve().with_name("python")  # it has no command for these matrices
    code = f"from {program}.scripts.SVMatrixGenerator import generateSVMatrix; generateSVMatrix('in', 'x', 'made/')"
    outside(program, python, "-c", code, cwd=tmp_path, env={**os.environ, "MPLBACKEND": "agg"})
    rows = [line.split("\t") for line in (tmp_path / "made/x.SV32.matrix.tsv").read_text().splitlines()]
    assert rows[0][1:] == ["T1"]
    assert {name.removeprefix("non-clustered_"): int(count) for name, count in rows[1:] if int(count)} == {
        **{"del_1-10Kb": 1, "tds_10-100Kb": 1, "inv_1-10Kb": 1, "inv_10-100Kb": 1, "trans": 1}
    }


def test_multiqc_gets_libraries_and_calls(tmp_path):
    store(tmp_path, *SOMATIC.values(), samples=(Sample("<b>", "tumour", "t.bam"), PAIR[1]))
    sections = {
        each["id"]: each["data"] for each in (json.loads(path.read_text()) for path in export(tmp_path, "multiqc"))
    }
    assert sections["destruct_libraries"]["N1"] == {"kind": "shotgun", "fragment_mean": 412.5, "distant": 0.4}
    assert sections["destruct_somatic"]["&lt;b&gt;"]["inversion"] == 2
    assert sections["destruct_general"]["N1"]["passing"] == 0


def test_multiqc_itself_merges_two_runs(tmp_path):
    export(store(tmp_path / "one", *SOMATIC.values()), "multiqc")
    export(store(tmp_path / "two", SOMATIC["DEL"], samples=(Sample("T2", "tumour", "t.bam"),)), "multiqc")
    outside(
        "multiqc", "multiqc", "--no-version-check", "--no-ai", "--strict", "-m", "custom_content", ".", cwd=tmp_path
    )

    def table(name):
        header, *rows = (line.split("\t") for line in next(tmp_path.glob(f"*data/{name}")).read_text().splitlines())
        return {row[0]: dict(zip(header, row, strict=False)) for row in rows}

    assert {name: row["kind"] for name, row in table("*libraries*.txt").items()} == dict.fromkeys(
        ("N1", "T1", "T2"), "shotgun"
    )
    assert {name: float(row["inversion"] or 0) for name, row in table("*destruct_junctions*.txt").items()} == {
        "T1": 2,
        "T2": 0,
    }
    assert set(table("*general_stats.txt")) == {"N1", "T1", "T2"}


@pytest.mark.parametrize("tool", ["purple", "purple-gridss", "sigprofiler", "multiqc"])
def test_results_of_the_first_release_export(tmp_path, tool):
    paths = export(STORED, tool, "-o", tmp_path)
    assert sorted(tmp_path.iterdir()) == paths
    if tool == "multiqc":
        assert all(json.loads(path.read_text())["data"] for path in paths)
    else:
        opener = gzip.open if tool.startswith("purple") else open
        with opener(next(path for path in paths if path.name.endswith(("somatic.vcf.gz", ".bedpe"))), "rt") as lines:
            assert sum(line.startswith("chr") for line in lines) > 2


def test_what_cannot_be_exported_is_refused_and_leaves_nothing(tmp_path):
    assert "no such folder" in invoke("export", tmp_path / "none", "--for", "purple").output
    other = write_fasta(tmp_path / "other.fa", make_genome({"chr1": 500}, seed=1))
    result = invoke("export", store(tmp_path / "out", SOMATIC["DEL"]), "--for", "purple", "--ref", other)
    assert (result.exit_code, "its contigs are not those of" in result.output) == (1, True)
    assert not list((tmp_path / "out/purple").iterdir())
