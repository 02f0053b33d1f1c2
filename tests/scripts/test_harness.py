import sys

import pytest

from scripts.benchmarks.harness import cached, measure
from scripts.floors import Floor, enforce


def test_a_failed_build_is_not_cached_and_a_whole_one_is(tmp_path, monkeypatch):
    monkeypatch.setenv("DESTRUCT_BENCH_CACHE", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        cached("set", lambda folder: ((folder / "half").touch(), 1 / 0))
    folder = cached("set", lambda folder: (folder / "whole").touch())
    assert [path.name for path in cached("set", pytest.fail).iterdir()] == ["whole"]
    assert folder == tmp_path / "set"


def test_memory_is_the_command_s_own_and_failure_stops_the_run():
    small, large = (measure([sys.executable, "-c", f"b'x' * {megabytes << 20}"]) for megabytes in (1, 100))
    assert large.memory - small.memory == pytest.approx(100, abs=15)
    with pytest.raises(SystemExit, match="out of luck"):
        measure([sys.executable, "-c", "raise SystemExit('out of ' + 'luck')"])


@pytest.mark.parametrize("floor", [Floor("low", 0.5, least=0.6), Floor("high", 3, most=2), Floor("absent", None, 0)])
def test_a_broken_floor_fails(floor):
    enforce("title", [Floor("fine", 1, 1, 1)])
    with pytest.raises(SystemExit, match=floor.name):
        enforce("title", [Floor("fine", 1, 1, 1), floor])
