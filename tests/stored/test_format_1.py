"""What release 0.1.0 stored still opens. Never make the files in `format_1` again; a new format gets a new folder.

That release wrote them from the reads of `tests.report.study`:

    destruct call tumour.bam normal.cram ref.fa --genes genes.gtf --exclude exclude.bed -o results --no-report
    destruct panel results --min-normals 1 -o panel.bedpe
    destruct settings > settings.toml
"""

import shutil
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest

from destruct.api import read_results
from destruct.report.saved import load_results
from tests.pipeline.calling import call, invoke
from tests.report.study import INSERTED, NORMAL, TUMOUR, write_study

STORED = Path(__file__).parent / "format_1"


@pytest.fixture
def results(tmp_path):
    return shutil.copytree(STORED / "results", tmp_path / "results")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    write_study(folder := tmp_path_factory.mktemp("study"))
    return folder


def printed(*words):
    result = invoke(*words)
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


def test_the_calls_are_read_whole(results):
    call_set = read_results(results)
    assert [(sample.name, sample.role) for sample in call_set.samples] == [(TUMOUR, "tumour"), (NORMAL, "normal")]
    assert [(each.junction.kind, each.somatic, each.passed) for each in call_set.calls] == [
        *((kind, True, True) for kind in ["deletion", "translocation"] * 2 + ["translocation", "insertion"]),
        ("duplication", False, True),
    ]
    deletion, translocation, chain, *_, duplication = call_set.calls
    assert [(end.contig, end.position, end.side) for end in deletion.junction.ends] == [
        ("chr1", 4999, "+"),
        ("chr1", 7000, "-"),
    ]
    assert (deletion.quality, deletion.event) == (999, "event1")
    assert [(each.variant_split, each.variant_spanning, each.reference) for each in deletion.counts] == [
        (19, 17, 35),
        (0, 0, 49),
    ]
    assert translocation.junction.inserted == INSERTED
    assert [gene.name for gene in translocation.genes] == ["LEFT", "RIGHT"]
    assert (chain.info["VIA"], chain.info["CHAIN"]) == (("sv4", "sv5"), 1)
    assert duplication.counts[1].likelihoods[1] == 0


def test_the_events_and_fusions_are_read(results):
    loaded = load_results(results)
    assert [len(event.calls) for event in loaded.events] == [1, 1, 3, 1, 1]
    assert len(loaded.fusions) == 1


def test_report_draws_every_call(results):
    assert "figures for 7 of 7 calls" in printed("report", results)
    assert "sv7" in (results / "report.html").read_text()


@pytest.mark.parametrize("name", ["sv1", "sv2", "sv3", "sv6", "sv7"])
def test_plot_draws_a_call(results, name):
    printed("plot", results, name, "-o", figure := results / "figure.svg")
    assert NORMAL in "".join(ElementTree.parse(figure).getroot().itertext())


def test_explain_answers_without_the_reads(results, monkeypatch):
    monkeypatch.chdir(results)
    assert "19 split, 17 spanning" in printed("explain", results, "sv1", "--no-reads")
    answer = printed("explain", results, "chr1:5000")
    assert "sv1" in answer and "The reads were not looked at" in answer


def test_explain_looks_at_the_reads_with_the_stored_settings(results, study, monkeypatch):
    monkeypatch.chdir(study)
    answer = printed("explain", results, "chr1:5000")
    assert "called as sv1" in answer and "The reads were not looked at" not in answer


def test_a_panel_is_built_from_the_results(results):
    printed("panel", results, "--min-normals", 1, "-o", panel := results / "panel.bedpe")
    assert panel.read_text().splitlines()[-1].split("\t")[:6] == ["chr2", "15500", "15501", "chr2", "16999", "17000"]


def test_every_setting_is_still_known():
    stored = tomllib.loads((STORED / "settings.toml").read_text())
    read = tomllib.loads(invoke("settings", "--config", STORED / "settings.toml").output)
    assert {section: {name: read[section][name] for name in stored[section]} for section in stored} == stored


def test_the_panel_and_the_settings_serve_a_new_run(study, tmp_path):
    stored = "--panel", STORED / "panel.bedpe", "--config", STORED / "settings.toml"
    calls = call(tmp_path, study / "tumour.bam", study / "ref.fa", *stored, "--no-report").calls
    assert [each.junction.kind for each in calls if "Panel" in "".join(each.filters)] == ["duplication"]
    assert any(each.passed for each in calls)
