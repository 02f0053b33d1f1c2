"""How the optional methods' findings reach the core."""

from types import SimpleNamespace

import pytest

from destruct.model.calls import Call, CallSet, InfoField
from destruct.model.findings import Finding
from destruct.model.junction import BreakEnd, Junction
from destruct.pipeline.optional import Found, _placed, suggestions_from, with_findings
from destruct.runtime.run import RunOptions, start_run
from destruct.settings.core import CallSettings
from tests.builders import make_genome

GENOME = make_genome({"a": 6000})


def deletion(start, size):
    return Junction(BreakEnd("a", start, "+"), BreakEnd("a", start + size + 1, "-"))


@pytest.mark.rule("FindingWithoutJunction", "SmallFinding")
def test_findings_that_give_no_candidate_are_counted(tmp_path):
    plain, across = GENOME.fetch("a", 100, 300), GENOME.fetch("a", 1000, 1100) + GENOME.fetch("a", 1600, 1700)
    findings = [Finding(sequence=plain), Finding(sequence=across), *(Finding(deletion(3000, n)) for n in (49, 50))]
    study = SimpleNamespace(reference=SimpleNamespace(genome=GENOME), settings=CallSettings())
    with start_run(RunOptions(tmp_path)) as run:
        junctions = [each.junction for each in _placed(run, findings, study)]
    assert [each.size for each in junctions] == [49, 50, 500]
    assert run.summary["rules"]["callers"] == {"FindingWithoutJunction": 1, "SmallFinding": 1}
    assert len(suggestions_from(junctions, GENOME, 50).candidates.rows) == 2


@pytest.mark.rule("FindingPlace")
def test_a_finding_marks_the_calls_and_loci_beside_it():
    calls = tuple(Call(number, deletion(start, 500), 50.0, (), ()) for number, start in ((1, 1020), (2, 1021)))
    found = Found([Finding(deletion(1000, 500), info={"SEEN": 1})], (InfoField("SEEN", "1", "Integer", "Seen"),))
    assert [each.info for each in with_findings(CallSet(GENOME.contigs, (), calls, {}), found).calls] == [
        {"SEEN": 1},
        {},
    ]
    ends = (Junction(BreakEnd("a", 2000, "+", (0, width)), None, precise=False) for width in (1000, 1001))
    assert [len(suggestions_from([end], GENOME, 50).loci) for end in ends] == [1, 0]
