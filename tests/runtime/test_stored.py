import os
from dataclasses import dataclass

import numpy as np
import pytest

from destruct.model.records import RECORD
from destruct.runtime.stored import Stored


@dataclass(frozen=True)
class Holder:
    name: str
    arrays: tuple


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize("size", [0, 5, 50_000])
def test_arrays_come_back_aligned_writable_and_private(tmp_path, size):
    rows = np.zeros(size, RECORD)
    rows["start"] = np.arange(size)
    arrays = (np.ones(3, np.uint8), rows, rows["start"], read_only(np.arange(size * 2.0).reshape(size, 2)), np.array(7))
    stored = Stored("key", tmp_path)
    stored.save(Holder("x", arrays))
    for found, array in zip(stored.load().arrays, arrays, strict=True):
        assert (found.dtype, found.shape) == (array.dtype, array.shape)
        assert np.array_equal(found, array)
        assert found.flags.writeable and found.flags.c_contiguous
        assert found.size == 0 or found.ctypes.data % 64 == 0
        found[...] = 0
    assert np.array_equal(stored.load().arrays[2], np.arange(size))


@pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="needs /proc")
def test_large_results_are_mapped_without_descriptors_and_unmapped_after_use(tmp_path):
    def mappings():
        with open("/proc/self/maps") as lines:
            return sum(str(stored.path) in line for line in lines)

    stored = Stored("key", tmp_path)
    stored.save(np.arange(100_000))
    descriptors = len(os.listdir("/proc/self/fd"))
    views = [stored.load()[-1:] for _ in range(20)]
    assert (mappings(), views[0][0]) == (20, 99_999)
    assert len(os.listdir("/proc/self/fd")) <= descriptors
    del views
    assert mappings() == 0


@pytest.mark.parametrize("kept", [0, 10, -1])
def test_a_cut_file_is_not_whole(tmp_path, kept):
    stored = Stored("key", tmp_path)
    stored.save(np.arange(100), ["careful"])
    assert stored.state().warnings == ["careful"]
    stored.path.write_bytes(stored.path.read_bytes()[:kept])
    assert stored.state() is None
