from dataclasses import replace

import numpy as np
import pytest

from destruct.errors import InputError
from destruct.runtime import work
from destruct.runtime.run import RunOptions, start_run

SIZE = 800_000
performed = []


def bulky(number):
    performed.append(f"bulky {number}")
    return np.full(SIZE // 8, number)


def reduced(holder, scale):
    part = holder["parts"][0].load()
    if part[0] == 2 and "fail" in performed:
        raise KeyboardInterrupt
    performed.append(f"reduced {part[0]}")
    return part * scale


def pipeline(options, scale=1):
    with start_run(options) as run, run.stage("both"):
        parts = run.map(bulky, [(number,) for number in range(4)])
        results = run.map(reduced, [({"parts": [part]}, scale) for part in parts], last_use=parts)
        return [int(each.load()[0]) for each in results], run


@pytest.fixture
def options(tmp_path):
    performed.clear()
    return RunOptions(tmp_path / "out", threads=1)


@pytest.fixture
def killed(options):
    performed.append("fail")
    with pytest.raises(KeyboardInterrupt):
        pipeline(options)
    performed.clear()
    return options


@pytest.mark.parametrize(("keep_work", "peak", "left"), [(False, 5, 4), (True, 8, 8)])
def test_each_result_goes_as_soon_as_its_last_user_ends(options, keep_work, peak, left):
    values, run = pipeline(replace(options, keep_work=keep_work))
    assert values == [0, 1, 2, 3]
    assert (run.stages[0]["peak_scratch_bytes"] // SIZE, run.stages[0]["scratch_bytes"] // SIZE) == (peak, left)


def test_a_resumed_run_does_not_redo_what_was_released(killed):
    assert pipeline(killed)[0] == [0, 1, 2, 3]
    assert performed == ["reduced 2", "reduced 3"]


@pytest.mark.parametrize("threads", [1, 3])
def test_what_is_needed_after_all_is_made_again(killed, threads):
    assert pipeline(replace(killed, threads=threads), scale=10)[0] == [0, 10, 20, 30]
    assert sorted(each for each in performed if "bulky" in each) == ["bulky 0", "bulky 1"]


def test_a_released_result_can_still_be_loaded(options):
    with start_run(options) as run:
        part = run.step(bulky, 7)
        before = part.load()
        run.release([part])
        assert part.path.stat().st_size < 100
        assert before.sum() == part.load().sum() == 7 * SIZE // 8
    assert performed == ["bulky 7"] * 2


def test_a_run_stops_if_its_scratch_will_not_fit_but_counts_what_it_has_already(options, monkeypatch):
    usage = work.shutil.disk_usage(options.output.parent)._replace(free=SIZE)
    monkeypatch.setattr(work.shutil, "disk_usage", lambda _: usage)
    with start_run(options) as run:
        with pytest.raises(InputError, match=r"needs about 1\.2 MB.*room for 0\.8 MB.*--work-dir"):
            run.require_scratch(1.5 * SIZE)
        run.step(bulky, 0)
        run.require_scratch(1.5 * SIZE)
