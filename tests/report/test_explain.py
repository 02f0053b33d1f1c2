import shutil

import pytest

from tests.builders import concordant_pairs, write_alignments
from tests.report import study


@pytest.fixture
def explain(destruct, finished):
    def run(*arguments, folder=finished, status=0):
        return " ".join(destruct("explain", folder, *arguments, status=status).split())

    return run


def answer(text):
    return text.partition("In short: ")[2]


def test_a_call_is_told_with_its_reads(explain, call_at):
    call, text = call_at(5000, 7000), explain("chr1:5,100")
    assert "Looking at chr1:4,600-5,600." in text
    assert f"{call.name}: deletion of 2 kb, chr1:5,000 (+) to chr1:7,001 (-) somatic, PASS" in text
    assert f"This is called as {call.name}" in text
    assert explain(call.name, "--no-reads").startswith("Looking at chr1:4,500-5,500. Calls with an end here: 1")


def test_a_germline_call_is_said_to_be_missing_from_somatic_lists(explain):
    assert "A list of somatic PASS calls leaves that out" in answer(explain("2:15501", "--no-reads"))


def test_a_region_within_a_call_names_it(explain, call_at):
    assert f"an end on each side: 1 {call_at(5000, 7000).name}" in explain("chr1:6000", "--no-reads")


def test_an_excluded_junction_is_explained_from_its_other_end(explain):
    assert "--exclude" in answer(explain("chr1:24,100", "--no-reads"))
    assert "All of it lies in the regions given to --exclude" not in explain("chr1:24,100", "--no-reads")
    assert "All of it lies in the regions given to --exclude" in explain("chr1:23,001", "--no-reads")


def test_an_event_under_the_least_size(explain):
    text = answer(explain("chr1:20,000"))
    assert "deletion of 40 bp" in text
    assert "`--min-size` (min_size under [resolve] is 50)" in text


def test_a_lone_fragment_is_followed_to_its_mate(explain):
    text = explain("chr1:28,050")
    assert f"(-): a pair in {study.TUMOUR}" in text
    assert "to chr2:1,0" in text
    assert "LoneFragment" in answer(text)


def test_abnormal_fragments_are_counted_by_sample(explain):
    table = explain("chr1:28,050").partition("half-mapped ")[2].partition(" What")[0]
    tumour, normal = table.split(study.NORMAL)
    assert (tumour.split()[-4:], normal.split()[-4:]) == (["0", "1", "0", "0"], ["0"] * 4)
    assert float(normal.split()[0].removesuffix("x")) == pytest.approx(30, abs=6)


def test_a_quiet_place(explain):
    assert "The scan stage found no abnormal fragment" in answer(explain("chr1:26,000"))


def test_junctions_dropped_for_quality_and_by_region(explain, call, tmp_path):
    (tmp_path / "strict.toml").write_text("[score]\nreported_quality = 5000\nmin_quality = 5000\n")
    folder = call("--config", tmp_path / "strict.toml", "--region", "chr1:4000-6000")
    assert "5000 is needed to be written" in answer(explain("chr1:5000", "--no-reads", folder=folder))
    assert "--region or --include" in answer(explain("chr2:15,500", folder=folder))


def test_no_reads_and_then_no_inputs(explain, destruct, inputs, tmp_path, monkeypatch):
    genome = study.genome()
    reads = [read for read in concordant_pairs(genome, 8) if read.contig == "chr1"]
    (first := tmp_path / "first").mkdir()
    write_alignments(first / "a.bam", genome, reads)
    shutil.copy(inputs / "ref.fa", first)
    monkeypatch.chdir(first)
    destruct("call", "a.bam", "ref.fa", "-o", tmp_path / "out", "-t", 1)
    monkeypatch.chdir(tmp_path)
    assert "no reads here" in answer(explain("chr2:5000", folder="out"))

    first.rename(tmp_path / "moved")
    text = explain("chr2:5000", folder="out")
    assert "The reads were not looked at" in text
    assert "a.bam: this input of the run is not here" in text
    monkeypatch.chdir(tmp_path / "moved")
    assert "no reads here" in answer(explain("chr2:5000", folder="../out"))


def test_a_long_region_is_answered_without_the_reads(explain, tmp_path):
    (tmp_path / "short.toml").write_text("[explain]\nlongest_region = 1000\nlisted = 1\n")
    text = explain("chr1", "--config", tmp_path / "short.toml")
    assert "Give a region of at most 1,000 bases" in text
    assert "more; give a smaller region" in text


@pytest.mark.parametrize(("region", "told"), [("chr9:5", "no contig"), ("chr1:99,000", "only"), ("sv99", "no call")])
def test_bad_regions(explain, region, told):
    assert told in explain(region, status=1)
