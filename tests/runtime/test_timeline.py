import pytest

from destruct.runtime.run import RunOptions, start_run
from destruct.runtime.sharing import share
from destruct.runtime.timeline import Step, Timed, longest_chain, read_timeline, replay
from destruct.runtime.usage import cpu_seconds
from tests.runtime.toy import squares, total

STEPS = [
    Step("serial", "open", [Timed("", 1)]),
    Step("batch", "scan", [Timed("a", 2), Timed("b", 2), Timed("c", 4)]),
    Step("batch", "score", [Timed("d", 1, ["a"]), Timed("e", 1, ["b", "c"])]),
    Step("serial", "score", [Timed("", 6, (), [[1, 1, 2], [0.5, 0.5]])]),
]


@pytest.mark.parametrize(("workers", "scan", "score"), [(1, 8, 8), (2, 6, 5.5), (16, 4, 4.5)])
def test_a_replay_waits_for_each_batch_and_for_each_shared_step(workers, scan, score):
    played = replay(STEPS, workers)
    assert played.stage_wall_seconds == {"open": 1, "scan": scan, "score": score}
    assert (played.serial_seconds, played.speed_up) == (2, 17 / (1 + scan + score))


@pytest.mark.parametrize(("workers", "wall"), [(1, 12), (2, 7), (3, 5), (16, 3)])
def test_only_free_workers_help_a_unit(workers, wall):
    units = [Timed("shares", 9, (), [[2, 2, 2, 2]]), Timed("alone", 3)]
    assert replay([Step("batch", "align", units)], workers).wall_seconds == wall


def test_time_that_holds_the_gil_is_not_shared():
    assert replay(STEPS, 16, locked_share=0.75).stage_wall_seconds["scan"] == 6


def test_the_longest_chain_follows_dependencies():
    assert longest_chain(STEPS) == 5


def test_a_run_records_all_its_time_and_what_each_unit_needs(tmp_path, monkeypatch):
    monkeypatch.setenv("DESTRUCT_TIMELINE", str(tmp_path / "timeline.json"))
    (source := tmp_path / "source").write_text("1000")
    before = cpu_seconds()
    with start_run(RunOptions(tmp_path / "out", threads=1)) as run, run.stage("sum"):
        parts = run.map(squares, [(source, number) for number in range(3)])
        run.step(total, parts, parts[0].load())
        assert share(sum, [range(1000), range(3)]) == [499_500, 3]
    steps = read_timeline(tmp_path / "timeline.json")
    first, second = (step for step in steps if step.kind != "serial")
    assert [len(pieces) for step in steps for unit in step.units for pieces in unit.shared] == [2]
    assert (first.stage, len(first.units)) == ("sum", 3)
    assert sorted(second.units[0].needs) == sorted(part.key for part in parts)
    assert before < replay(steps, 1).wall_seconds <= cpu_seconds()
