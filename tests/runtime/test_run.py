import errno
import fcntl
import itertools
import json
import os
import pty
import resource
import shutil
import signal
import socket
import subprocess
from dataclasses import replace

import pytest

from destruct.errors import InputError
from destruct.runtime import output
from destruct.runtime.run import RunOptions, start_run
from tests.runtime.toy import COMMAND, ENVIRONMENT, expected_total, squares


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source").write_text("1000")
    return tmp_path / "source"


@pytest.fixture
def options(tmp_path):
    return RunOptions(tmp_path / "out", threads=2)


def toy(source, *words, **keywords):
    command = [*COMMAND, source, "-o", source.parent / "out", *words]
    return subprocess.run(command, env=ENVIRONMENT, text=True, **{"stderr": subprocess.PIPE, **keywords})


def publish(options, **files):
    with start_run(options) as run:
        for name, text in files.items():
            (run.staging / {"calls": "calls.vcf.gz"}.get(name, name)).write_text(text)


def results(folder):
    paths = [path for path in folder.glob("[!.]*") if path.is_file() and path.suffix not in (".log", ".json")]
    return {path.name.partition(".")[0]: path.read_text() for path in paths}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_run_leaves_results_a_log_and_a_summary(source, options, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)  # a plain run opens none
    with start_run(options) as run:
        with run.stage("squares") as counts:
            parts = run.map(squares, [(source, number) for number in (3, 1, 3, 2)])
            counts["first"] = parts[0].load()[0]
        assert [part.load()[0] for part in parts] == [3, 1, 3, 2]
        run.summary["mean"] = float("nan")
    assert sorted(path.name for path in options.output.glob("[!.]*")) == ["destruct.log", "summary.json"]
    written = summary(options.output)
    [stage] = written["stages"]
    assert (written["format_version"], written["mean"], written["warnings"]) == (1, None, ["unit 1 is odd"])
    assert (stage["name"], stage["counts"], stage["units"]) == ("squares", {"first": 3}, 3)
    assert stage["scratch_bytes"] > 24_000 and stage["peak_memory_bytes"] > 1e7
    assert "Warning: unit 1 is odd" in (options.output / "destruct.log").read_text()


def test_only_changed_work_is_redone(source, options):
    def resumed(numbers):
        with start_run(replace(options, keep_work=True)) as run, run.stage("squares"):
            run.map(squares, [(source, number) for number in numbers])
        return run.stages[0]["resumed_units"]

    assert (resumed([0, 1]), resumed([0, 1, 2])) == (0, 2)
    next((options.output / "destruct_work/units").iterdir()).write_bytes(b"")
    assert resumed([0, 1, 2]) == 2
    source.write_text("10")
    assert resumed([0, 1, 2]) == 0


@pytest.mark.parametrize(("name", "code"), [("SIGKILL", -signal.SIGKILL), ("SIGTERM", 143), ("SIGINT", 130)])
def test_a_killed_run_keeps_the_earlier_result_and_resumes(source, options, name, code):
    publish(replace(options, command="toy"), calls="old")
    (source.parent / f"{name}-3").touch()
    killed = toy(source, "--threads", "1", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert (killed.returncode, results(options.output)) == (code, {"calls": "old"})
    assert "Traceback" not in killed.stderr
    again = toy(source, "--threads", "2")
    assert (again.returncode, results(options.output)) == (0, {"calls": str(expected_total(1000))})
    assert "Resuming" in again.stderr and "3 of 6 units resumed" in again.stderr
    assert summary(options.output)["warnings"] == ["unit 1 is odd"]
    assert not (options.output / "destruct_work").exists()


def test_no_room_is_a_clear_failure(source, options):
    failed = toy(source, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)))
    assert (failed.returncode, results(options.output)) == (1, {})
    assert "no room to write" in failed.stderr and "Traceback" not in failed.stderr


def test_bad_input_is_one_message_and_leaves_only_the_log(source, options):
    source.write_text("bad")
    failed = toy(source, "--quiet", "--threads", "1")
    assert (failed.returncode, failed.stderr) == (1, f"Error: {source}: it is bad. Mend it.\n")
    assert os.listdir(options.output) == ["destruct.log"]


def test_a_terminal_gets_a_bar_and_no_timestamps(source, monkeypatch):
    monkeypatch.setitem(ENVIRONMENT, "TERM", "xterm")
    screen, terminal = pty.openpty()
    assert toy(source, stderr=terminal).returncode == 0
    os.close(terminal)
    with open(screen, "rb", buffering=0) as handle:
        shown = handle.read(1 << 16).decode()
    assert shown.startswith("destruct ") and "0/6" in shown


def test_publishing_cut_short_at_any_step_mixes_nothing_and_loses_nothing(options, monkeypatch):
    old, new = {"calls": "old", "table": "old", "stale": "old"}, {"calls": "new", "table": "new", "more": "new"}

    def failing_at(step, steps, function):
        def attempt(*arguments):
            if next(steps) == step:
                raise SystemExit
            return function(*arguments)

        return attempt

    for step in itertools.count():
        shutil.rmtree(options.output, ignore_errors=True)
        publish(options, **old)
        with monkeypatch.context() as patch:
            steps = itertools.count()
            for owner, name in ((os, "replace"), (os, "rename"), (output, "_remove")):
                patch.setattr(owner, name, failing_at(step, steps, getattr(owner, name)))
            try:
                publish(options, **new)
                break
            except SystemExit:
                seen = results(options.output)
        assert seen in (old, new) or "calls" not in seen
        with pytest.raises(KeyError), start_run(options):
            raise KeyError
        assert results(options.output) in (old, new)
    assert step > 10
    assert results(options.output) == new


def test_stale_outputs_go_and_the_users_files_stay(tmp_path, options):
    options = replace(options, work_dir=tmp_path / "scratch")
    publish(options, calls="old", evidence="old")
    with output.added_output(options.output, "report.html") as path:
        path.write_text("old")
    for folder in (options.output, options.work_dir):
        (folder / "notes").write_text("mine")
    publish(options, calls="new")
    assert results(options.output) == {"calls": "new", "notes": "mine"}
    assert os.listdir(options.work_dir) == ["notes"]


def test_a_folder_that_only_has_the_work_folders_name_is_left_alone(options):
    (options.output / "destruct_work").mkdir(parents=True)
    (options.output / "destruct_work/notes").write_text("mine")
    with pytest.raises(InputError, match="did not make"):
        publish(options)
    assert os.listdir(options.output / "destruct_work") == ["notes"]


@pytest.mark.parametrize("earlier_output", [False, True])
def test_no_output_replaces_an_input(tmp_path, options, earlier_output):
    publish(options, **({"sites": "old"} if earlier_output else {}))
    (options.output / "sites").write_text("mine")
    (tmp_path / "link").symlink_to(options.output / "sites")
    with pytest.raises(InputError, match="would be replaced"):
        publish(replace(options, inputs=(tmp_path / "link",)), **({} if earlier_output else {"sites": "new"}))
    assert results(options.output) == {"sites": "mine"}


def test_another_commands_results_are_not_replaced(options):
    publish(options, calls="old")
    with pytest.raises(InputError, match="results of `destruct call`"):
        publish(replace(options, command="end-depth"))


def test_an_output_that_cannot_be_made_is_refused(source):
    with pytest.raises(InputError, match="cannot be made"):
        publish(RunOptions(source / "out"))


@pytest.mark.parametrize("has_locks", [True, False])
def test_a_second_run_on_one_folder_is_refused(options, monkeypatch, has_locks):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if not has_locks:
        monkeypatch.setattr(fcntl, "flock", unsupported)
    with start_run(options) as run:
        (run.staging / "table").write_text("first")
        with pytest.raises(InputError, match=f"another run.*process {os.getpid()}"):
            publish(options, table="second")
    assert results(options.output) == {"table": "first"}
    publish(options, table="third")
