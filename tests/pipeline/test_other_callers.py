"""Other callers' files in `genotype`, `panel` and `explain`."""

import pytest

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
    )
    sites = write_vcf(tmp_path / "sites.vcf", DELETION, DUPLICATION, *others, ENDLESS)
    rows = [line.split("\t") for line in invoke("explain", results, sites).stdout.splitlines() if line[0] != "#"]
    assert {row[0]: row[3] for row in rows} == {
        **{"del": "passed", "dup": "passed", "absent": "not found", "astray": "other partner"},
        **{"small": "too small", "endless": "unusable"},
    }
    told = invoke("explain", results, sites, "--site", "del", "--no-reads").output
    assert told.count("The run wrote 1 call here: sv1") == 2
    assert "needs an END" in invoke("explain", results, sites, "--site", "endless").output
