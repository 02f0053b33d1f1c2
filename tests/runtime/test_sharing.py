import threading
from contextlib import closing

import pytest

from destruct.runtime.run import RunOptions, start_run
from destruct.runtime.sharing import recording, share
from destruct.runtime.units import Threads


def shared_sum(count):
    return sum(share(abs, range(count)))


def test_idle_threads_help_and_the_values_keep_their_order():
    meeting = threading.Barrier(3, timeout=30)

    def meet(piece):
        meeting.wait()
        return piece * piece

    with closing(Threads(3, 1 << 30)), recording() as record:
        assert share(meet, range(6)) == [0, 1, 4, 9, 16, 25]
    assert len(record[0].seconds) == 6 and 0 < record[0].helped < sum(record[0].seconds)


def test_one_thread_and_a_run_that_has_ended_ask_for_no_help():
    with closing(Threads(1, 1 << 30)):
        assert set(share(lambda _: threading.get_ident(), range(99))) == {threading.get_ident()}
    Threads(4, 1 << 30).close()
    assert set(share(lambda _: threading.get_ident(), range(99))) == {threading.get_ident()}


def test_units_that_fill_the_pool_can_all_share(tmp_path):
    with start_run(RunOptions(tmp_path / "out", threads=2)) as run:
        sums = run.map(shared_sum, [(count,) for count in range(20)])
        assert [each.load() for each in sums] == [sum(range(count)) for count in range(20)]


@pytest.mark.parametrize("in_helper", [False, True])
def test_an_error_in_any_thread_reaches_the_caller(in_helper):
    meeting, caller = threading.Barrier(2, timeout=30), threading.get_ident()

    def fail(_):
        meeting.wait()
        if (threading.get_ident() != caller) == in_helper:
            raise MemoryError

    with closing(Threads(2, 1 << 30)), pytest.raises(MemoryError):
        share(fail, range(2))
