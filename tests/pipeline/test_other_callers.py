"""Other callers' files in `genotype`, `panel` and `explain`."""

import json

import pytest

from destruct.formats.results.table import read_table
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.sites import REFINED_SITE, SHORT_SITE
from tests.alleles import joined
from tests.builders import make_genome
from tests.pipeline.calling import call, invoke, write_pair

DELETION = "chr1 3001 del N <DEL> . PASS END=5000"
DUPLICATION = "2 6000 dup N <DUP> . LowQual SVLEN=1001"
ENDLESS = "chr1 700 endless N <DEL> . PASS SVTYPE=DEL"


def write_vcf(path, *records, samples=""):
    header = f"##fileformat=VCFv4.2\n#CHROM POS ID REF ALT QUAL FILTER INFO {samples}".strip()
    path.write_text("\n".join([header, *records, ""]).replace(" ", "\t"))
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_pair(tmp_path_factory.mktemp("pair"))


@pytest.fixture(scope="module")
def results(files, tmp_path_factory):
    call(folder := tmp_path_factory.mktemp("results"), *files)
    return folder


def panel_of(folder, *sources):
    result = invoke("panel", *sources, "-o", folder / "panel.bedpe")
    assert result.exit_code == 0, result.output
    rows = [line.split("\t") for line in (folder / "panel.bedpe").read_text().splitlines()[1:]]
    return [(row[0], int(row[7]), row[10]) for row in rows]


def test_a_panel_from_vcfs_counts_people_by_fragments_or_by_genotype(tmp_path):
    counted = (f"{DELETION} DV:RV 0:2 1:0 3:3", f"{DUPLICATION} DV:RV 0:0 0:1 1:1", f"{ENDLESS} DV:RV 9:9 9:9 9:9")
    three = write_vcf(tmp_path / "three.vcf", *counted, samples="FORMAT a b c")
    assert panel_of(tmp_path, three) == [("chr1", 2, "deletion")]
    one = write_vcf(tmp_path / "one.vcf", f"{DELETION};SOMATIC GT 0/1", f"chr{DUPLICATION} GT 0/1", samples="FORMAT d")
    assert panel_of(tmp_path, three, one) == [("chr1", 2, "deletion"), ("2", 2, "duplication")]


def test_a_panel_from_results_and_a_vcf(results, tmp_path):
    sites = write_vcf(tmp_path / "sites.vcf", DELETION, DUPLICATION)
    assert panel_of(tmp_path, sites, results / "calls.vcf.gz") == [("chr2", 2, "duplication")]


def test_explain_tells_what_became_of_each_site(results, tmp_path):
    others = (
        "chr1 10000 absent N N]chr2:900] . . .",
        "chr1 3001 astray N N]chr2:900] . . .",
        "chr1 11000 small N <DEL> . . SVLEN=30",
        "chr1 11400 bare N <INS> . . SVLEN=28",
    )
    sites = write_vcf(tmp_path / "sites.vcf", DELETION, DUPLICATION, *others, ENDLESS)
    rows = [line.split("\t") for line in invoke("explain", results, sites).stdout.splitlines() if line[0] != "#"]
    assert {row[0]: row[3] for row in rows} == {
        **{"del": "passed", "dup": "passed", "absent": "not found", "astray": "other partner"},
        **{"small": "too small", "bare": "too small", "endless": "unusable"},
    }
    told = invoke("explain", results, sites, "--site", "del", "--no-reads").output
    assert told.count("The run wrote 1 call here: sv1") == 2
    assert "needs an END" in invoke("explain", results, sites, "--site", "endless").output


def typed(folder, files, *records):
    calls = call(folder / "out", write_vcf(folder / "sites.vcf", *records), *files, command="genotype").calls
    return {each.info["SITE"]: each.counts[0].variant for each in calls}


@pytest.mark.rule("UnusableRecord", "SiteTooShort")
def test_genotype_lists_what_it_cannot_type_and_goes_on(files, tmp_path):
    short = "chr1 900 sixteen N <DEL> . . SVLEN=-16", "chr1 1500 seventeen N <DEL> . . SVLEN=-17"
    found = typed(tmp_path, files, ENDLESS, *short, DELETION)
    assert found.keys() == {"seventeen", "del"} and found["del"] > 10
    untyped = [(row["site"], row["line"], row["reason"]) for row in read_table(tmp_path / "out/untyped.tsv")]
    assert untyped == [
        ("endless", "3", "a symbolic allele needs an END beyond POS, or an SVLEN"),
        ("sixteen", "4", "it has 16 bases, and the least that can be typed is 17"),
    ]
    [account] = (
        each
        for each in json.loads((tmp_path / "out/summary.json").read_text())["accounts"]
        if each["stage"] == "genotype"
    )
    assert (account["in"], account["removed"], account["out"]) == (4, {"UnusableRecord": 1, "SiteTooShort": 1}, 2)


def test_genotype_with_nothing_to_type(files, tmp_path):
    assert typed(tmp_path, files, "chr1 900 snv A C . . .") == {}


@pytest.mark.rule("ShortSite", "RefinedSite")
def test_sites_that_are_short_or_off_or_bare_keep_their_reads(tmp_path):
    novel = make_genome({"a": 200}, seed=77).fetch("a", 0, 200)
    alleles = {
        "short": joined(("chr1", 1000, "+"), ("chr1", 1029, "-")),
        "overstated": joined(("chr1", 3000, "+"), ("chr1", 3048, "-")),
        "bare": joined(("chr1", 5000, "+"), ("chr1", 5001, "-"), novel[:28]),
        "long": joined(("chr1", 7000, "+"), ("chr1", 7001, "-"), novel[100:170]),
    }
    files = write_pair(tmp_path, somatic=alleles, germline={})
    long = "chr1 7004 long N <INS> . . SVLEN=70"
    sites = "chr1 1003 short N <DEL> . . END=1030", "chr1 2998 overstated N <DEL> . . END=3051"
    found = typed(tmp_path, files, *sites, "chr1 4999 bare N <INS> . . SVLEN=28", long)
    assert found.keys() == alleles.keys() and min(found.values()) >= 8
    assert typed(tmp_path, files, long) == {"long": found["long"]}
    assert [SHORT_SITE(size, 50) for size in (59, 60, None)] == [True, False, False]


@pytest.mark.rule("RefinedSite")
@pytest.mark.parametrize(
    ("site", "found", "same"), [(100, 70, True), (100, 69, False), (30, 50, True), (30, 51, False), (0, 300, True)]
)
def test_an_insertion_of_another_size_does_not_stand_in(site, found, same):
    ends = BreakEnd("chr1", 100, "+"), BreakEnd("chr1", 101, "-")
    assert REFINED_SITE(Junction(*ends, "A" * site), Junction(*ends, "A" * found)) == same
