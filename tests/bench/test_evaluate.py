import json

import pytest
from click.testing import CliRunner

from destruct.bench.evaluate import evaluate
from destruct.bench.genomes import genome_of, write_fasta
from destruct.cli.main import main
from tests.builders import random_bases


@pytest.fixture
def score(tmp_path):
    """Calls are `POS ALT QUAL FILTER INFO [FORMAT SAMPLE]`, truths `POS SIDE POS SIDE TYPE ORIGIN...`."""

    def write_and_score(calls, truths, source="test", **options):
        records = []
        for number, call in enumerate(calls):
            position, allele, rest = call.split(" ", 2)
            records.append("\t".join(["1", position, f"c{number}", "A", allele, *rest.split()]))
        header = ["##fileformat=VCFv4.2", f"##source={source}", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO"]
        (tmp_path / "calls.vcf").write_text("\n".join([*header, *records, ""]))
        rows = []
        for truth in truths:
            first, first_side, second, second_side, *rest = truth.split()
            ends = [field for end in (first, second) for field in ("chr1", str(int(end) - 1), end)]
            rows.append("\t".join([*ends, "name", ".", first_side, second_side, *rest]) + "\n")
        (tmp_path / "truth.bedpe").write_text("".join(rows))
        return evaluate(tmp_path / "calls.vcf", tmp_path / "truth.bedpe", **options)

    return write_and_score


DELETION = "1000 + 5001 - DEL somatic"
INVERSION = ["1000 + 5000 + INV somatic", "1001 - 5001 - INV somatic"]


@pytest.mark.parametrize(
    ("calls", "truths", "found", "false"),
    [
        (["1200 <DEL> . PASS SVTYPE=DEL;END=4800"], [DELETION], 1, 0),
        (["1201 <DEL> . PASS SVTYPE=DEL;END=5000"], [DELETION], 0, 1),
        (["1000 <DEL> . PASS SVTYPE=DEL;END=5000"], ["5001 - 1000 +"], 1, 0),
        (["1000 <DEL> . low SVTYPE=DEL;END=5000"], [DELETION], 0, 0),
        (["1000 <DUP> . PASS SVTYPE=DUP;END=5000"], [DELETION], 0, 1),
        (["1000 <DEL> . PASS SVTYPE=DEL;END=5000"] * 2, [DELETION], 1, 1),
        (["1000 A[1:5001[ . PASS SVTYPE=BND", "5001 ]1:1000]A . PASS SVTYPE=BND"], [DELETION], 1, 0),
        (["1000 <INV> . PASS SVTYPE=INV;END=5000;CT=3to3"], INVERSION, 2, 0),
        (["1000 <INV> . PASS SVTYPE=INV;END=5000"] * 2, INVERSION, 2, 0),
        (["1000 A]1:5000] . PASS SVTYPE=BND"], INVERSION, 1, 0),
        (["1000 ACC. . PASS SVTYPE=BND", "1001 .GGA . PASS SVTYPE=BND"], ["1000 + 1001 - INS somatic"], 1, 0),
        (["1000 <INS> . PASS SVTYPE=INS"], ["1001 - 1060 + DUP somatic"], 1, 0),
        (["1000 <INS> . PASS SVTYPE=INS"], ["1000 + 1060 - DEL somatic"], 0, 1),
        (["1000 C . PASS .", "2000 ACC . PASS ."], [], 0, 0),
    ],
)
def test_matching(score, calls, truths, found, false):
    tally = score(calls, truths).tally
    assert (len(tally.found), len(tally.false)) == (found, false)


def test_somatic_calls_meet_only_the_somatic_truth(score):
    calls = ["1000 <DEL> . PASS SVTYPE=DEL;END=5000", "7000 <DEL> . PASS SVTYPE=DEL;END=8000;SOMATIC"]
    result = score(calls, [DELETION, "7000 + 8001 - DEL germline"], somatic=True)
    assert (len(result.truth), len(result.tally.found), len(result.tally.false)) == (1, 0, 1)


def test_only_included_regions_count(score, tmp_path):
    (tmp_path / "in.bed").write_text("chr1\t900\t1100\n")
    calls = ["1050 <DEL> . PASS SVTYPE=DEL;END=9000", "7000 <DEL> . PASS SVTYPE=DEL;END=8000"]
    result = score(calls, [DELETION, "20000 + 21000 - DEL somatic"], include=tmp_path / "in.bed")
    assert (len(result.truth), [call.name for call in result.tally.false]) == (1, ["c0"])


def test_classes_and_the_best_threshold(score):
    calls = [
        "1000 <DEL> 5 PASS SVTYPE=DEL;END=5000 GT:PR:SR 0/1:10,9:10,1",
        "7000 <DEL> 5 low SVTYPE=DEL;END=7060 GT:PR:SR 0/1:10,4:10,0",
        "9000 <DUP> 9 PASS SVTYPE=DUP;END=9500 GT:DR:DV:RR:RV 0/1:17:2:20:1",
        "12000 <DEL> 9 low SVTYPE=DEL;END=13000;PE=3;SR=7",
    ]
    truths = [f"{DELETION} g . 0.3 0|1", "7000 + 7061 - DEL somatic g . 0.05", "30000 + 31000 + INV somatic g . 0.3"]
    result = score(calls, truths)
    assert result.best[:6] == ("spanning", "all", 4, 2, 0, (2 + 2) / (3 + 2))
    assert (result.tally.precision, result.tally.recall, result.tally.f1) == pytest.approx((1 / 2, 1 / 3, 2 / 5))
    counts = {by: [row[:4] for row in rows] for by, rows in result.strata.items()}
    assert counts["type"] == [("deletion", 2, 1, 0), ("duplication", 0, 0, 1), ("inversion", 1, 0, 0)]
    assert counts["size"] == [("under 100", 1, 0, 0), ("100 to 1,000", 0, 0, 1), ("1,000 to 10,000", 2, 1, 0)]
    assert counts["allele fraction"] == [("under 0.075", 1, 0, 0), ("0.075 to 0.15", 0, 0, 1), ("0.15 to 0.4", 2, 1, 0)]
    assert result.shares == {"both_ends": (1, 3), "split": (1, 3), "genotype": (1, 1)}


# Deleting bases 102 to 201 and deleting bases 101 to 200 are the same, since both begin with G.
HOMOLOGOUS = genome_of({"chr1": "ACGT" * 25 + "G" + "C" * 99 + "G" + "T" * 99})


@pytest.mark.parametrize(
    ("call", "right"),
    [
        ("100 <DEL> . PASS SVTYPE=DEL;END=200;HOMLEN=1", {"exact", "position", "homology"}),
        ("101 <DEL> . PASS SVTYPE=DEL;END=201", {"exact", "position"}),
        ("97 <DEL> . PASS SVTYPE=DEL;END=200;HOMLEN=1", {"homology"}),
        ("101 <DEL> . PASS SVTYPE=DEL;END=201;SVINSSEQ=C", {"position"}),
    ],
)
def test_details(score, call, right):
    result = score([call], ["101 + 202 - DEL somatic"], genome=HOMOLOGOUS)
    assert {detail for detail in result.shares if result.share(detail)} == right | {"both_ends"}


PLAIN = genome_of({"chr1": random_bases(400, 3)})


@pytest.mark.parametrize(
    ("call", "truth"),
    [
        ("100 <DEL> . PASS SVTYPE=DEL;CT=3to5", "100 + 300 - DEL somatic"),
        ("100 <DUP> . PASS SVTYPE=DUP;CT=5to3", "100 - 300 + DUP somatic"),
        ("100 <INV> . PASS SVTYPE=INV;CT=3to3", "100 + 300 + INV somatic"),
        ("100 <INV> . PASS SVTYPE=INV;CT=5to5", "100 - 300 - INV somatic"),
    ],
)
def test_delly_is_read_in_the_convention_of_its_version(score, call, truth):
    def exact(version, end):
        return score([f"{call};END={end};SVMETHOD=EMBL.DELLYv{version}"], [truth], genome=PLAIN).share("exact")

    assert (exact("1.1.6", 300), exact("1.1.6", 299), exact("1.2.6", 299), exact("1.2.6", 300)) == (1, 0, 1, 0)


@pytest.mark.parametrize(("source", "end", "right"), [("LUMPY", 200, 1), ("LUMPY", 199, 0), ("other", 200, 0)])
def test_both_of_lumpys_ends_include_the_homology(score, source, end, right):
    call = f"101 <DEL> . PASS SVTYPE=DEL;END={end}"
    assert score([call], ["101 + 202 - DEL somatic"], source, genome=HOMOLOGOUS).share("exact") == right


def test_a_chain_is_scored_by_its_steps(score):
    steps = ["1000 A[1:9000[ . PASS SVTYPE=BND", "9060 A[1:5001[ . PASS SVTYPE=BND"]
    whole, truths = "1000 <DEL> . PASS SVTYPE=DEL;END=5000", ["1000 + 9000 -", "5001 - 9060 +"]
    assert score([*steps, whole], truths).tally.precision == pytest.approx(2 / 3)
    assert score([*steps, f"{whole};VIA=c0,c1"], truths).tally.f1 == 1
    assert score([f"{whole};VIA=c0,c1"], [DELETION]).tally.recall == 1


@pytest.mark.parametrize(
    ("call", "found"),
    [
        ("100 A{}. . PASS SVTYPE=BND;ALTERNATIVES=1:300", 1),
        ("100 A{}. . PASS SVTYPE=BND", 0),
        ("50 .{}A . PASS SVTYPE=BND;ALTERNATIVES=1:300", 0),
    ],
)
def test_a_sure_end_with_alternatives_finds_its_junction_but_is_never_exact(score, call, found):
    result = score([call.format(PLAIN.fetch("chr1", 299, 399))], ["100 + 300 - DEL somatic"], genome=PLAIN)
    assert (len(result.tally.found), len(result.tally.false)) == (found, 1 - found)
    assert not any(result.share(detail) for detail in ("exact", "position", "homology", "both_ends"))


def test_unusable_records_are_passed_over_with_a_warning(score, caplog):
    calls = ["1000 <DEL> nan PASS SVTYPE=DEL;END=5000", "7000 <DEL> 3 PASS SVTYPE=DEL", "9000 <ODD> x PASS ."]
    result = score(calls, [DELETION])
    assert (result.tally.f1, result.curves[0][0].threshold) == (1, 0)
    assert "left out 2 records" in caplog.text


@pytest.mark.parametrize(("inserted", "right"), [("AAC", 1), ("GTT", 0)])
def test_inserted_bases_are_read_on_leaving_the_end_listed_first(score, inserted, right):
    call = f"101 A{inserted}]1:201] . PASS SVTYPE=BND"
    assert score([call], ["201 + 101 + BND somatic g GTT"], genome=HOMOLOGOUS).shares["inserted"] == (right, 1)


def test_the_command(score, tmp_path):
    score(["100 <DEL> 7 PASS SVTYPE=DEL;END=200", "20 <DUP> 3 PASS SVTYPE=DUP;END=90"], ["101 + 202 - DEL somatic"])
    arguments = ["evaluate", str(tmp_path / "calls.vcf"), str(tmp_path / "truth.bedpe")]
    reference = str(write_fasta(HOMOLOGOUS, tmp_path / "ref.fa"))
    summary = json.loads(CliRunner().invoke(main, [*arguments, "--json", "--ref", reference]).stdout)
    assert (summary["precision"], summary["exact"]) == (0.5, 1.0)
    assert "| false | chr1:21- chr1:90+ | DUP" in CliRunner().invoke(main, [*arguments, "--list"]).stdout
    swapped = CliRunner().invoke(main, ["evaluate", arguments[2], arguments[1]])
    assert swapped.exit_code == 1 and "calls.vcf" in swapped.stderr
    pytest.importorskip("matplotlib")
    assert CliRunner().invoke(main, [*arguments, "--plot", str(tmp_path / "curve.svg")]).exit_code == 0
    assert "False calls" in (tmp_path / "curve.svg").read_text()
