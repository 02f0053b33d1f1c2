"""The counts in summary.json add up, from the records that were read to the calls that were written."""

import json
from collections import Counter
from itertools import pairwise

import pysam
import pytest

from destruct.pipeline.rules import all_rules
from tests.pipeline.calling import call
from tests.report.study import write_study


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    write_study(folder := tmp_path_factory.mktemp("study"))
    inputs = [folder / name for name in ("tumour.bam", "normal.cram", "ref.fa")]
    call_set = call(folder / "out", *inputs, "--exclude", folder / "exclude.bed", "--no-report")
    return folder, call_set, json.loads((folder / "out/summary.json").read_text())


def test_what_goes_in_less_each_rules_count_comes_out(run):
    accounts = run[2]["accounts"]
    for each in accounts:
        assert each["in"] + sum(each["added"].values()) - sum(each["removed"].values()) == each["out"], each
        assert min(each["removed"].values(), default=0) >= 0, each
    assert {each["stage"] for each in accounts if any(each["removed"].values())} >= {"scan", "nominate", "score"}


def test_the_accounts_begin_with_every_record_of_the_inputs(run):
    folder, _, summary = run
    files = [
        pysam.AlignmentFile(folder / name, reference_filename=str(folder / "ref.fa"))
        for name in ("tumour.bam", "normal.cram")
    ]
    records, fragments = (each for each in summary["accounts"] if each["stage"] == "scan")
    assert records["in"] == sum(1 for file in files for _ in file.fetch(until_eof=True))
    assert records["out"] / 2 <= fragments["in"] <= records["out"]


def test_candidates_are_handed_from_step_to_step_down_to_the_calls(run):
    _, call_set, summary = run
    steps = [each for each in summary["accounts"] if each["of"] in ("candidates", "junctions", "calls")]
    assert [steps[0]["stage"], steps[1]["stage"]] == ["nominate", "resolve"]
    for earlier, later in pairwise(steps):
        assert earlier["out"] == later["in"], (earlier, later)
    assert steps[-1]["out"] == summary["calls"]["written"] == len(call_set.calls) > 0


def test_every_count_is_a_rules_and_every_rule_of_a_run_has_a_count(run):
    counted = {name for counts in run[2]["rules"].values() for name in counts}
    stages = {*run[2]["rules"], "scan", "align", "cluster", "nominate", "repeats", "resolve", "count", "score"}
    assert counted <= {rule.name for rule in all_rules()}
    assert {rule.name for rule in all_rules() if rule.stage in stages and rule.effect != "model"} <= counted


def test_filters_are_counted_as_they_are_written(tmp_path, run):
    (tmp_path / "strict.toml").write_text("[score]\nmin_quality = 5000\n")
    call_set = call(tmp_path / "out", run[0] / "tumour.bam", run[0] / "ref.fa", "--config", tmp_path / "strict.toml")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    written = Counter(name for each in call_set.calls for name in each.filters)
    assert written["LowQual"] and summary["calls"]["filters"] == written
    assert {name: summary["rules"]["score"][name] for name in written} == written
