import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from destruct.runtime.kernel import kernel


@kernel(allocates=False)
def leaf(value):
    return max(value, 3) * 2


@kernel(allocates=False)
def middle(value):
    return leaf(value) + leaf(value / 2)


@kernel
def doubled(values):
    return values + values


@kernel
def top(values):
    total = 0.0
    for value in values:
        total += leaf(value) + middle(value) + doubled(values)[0]
    return total


def test_a_callee_is_linked_for_each_caller_and_type():
    expected = sum(4 * max(value, 3) + 2 * max(value / 2, 3) for value in range(10))
    assert top(np.arange(10)) == top(np.arange(10.0)) == expected
    assert middle(7) == 21


def test_arrays_made_in_a_kernel_are_freed():
    top(np.arange(10))
    _nrt_python.memsys_enable_stats()
    try:
        top(np.arange(10))
        stats = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert stats.alloc == stats.free >= 10


def test_numba_is_left_as_it_was_even_if_compiling_fails():
    search = numba.types.Function.get_call_type
    with pytest.raises(numba.TypingError):
        kernel(lambda value: value.no_such_field)(1)
    assert numba.types.Function.get_call_type is search


BEYOND_THE_END = """
import numpy as np, pytest
from destruct.formats.memory import load_u32
from destruct.runtime.kernel import kernel

callee = kernel(allocates=False)(lambda data: data[4])
for read in (lambda data: callee(data), lambda data: load_u32(data, 1)):
    with pytest.raises(IndexError):
        kernel(allocates=False)(read)(np.zeros(4, np.uint8))
"""


def test_bounds_are_checked_on_request_as_the_fuzzer_needs(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "DESTRUCT_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", BEYOND_THE_END], env=environment, check=True)
