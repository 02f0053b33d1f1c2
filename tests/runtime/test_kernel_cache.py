import os
import subprocess
import sys

import pytest

from destruct.runtime.kernel import IS_TUNED
from tests.runtime.toy import ENVIRONMENT

only_tuned = pytest.mark.skipif(not IS_TUNED, reason="this numba compiles kernels in its own way")

CALLEE = """
from destruct.runtime.kernel import kernel
SCALE = {}
@kernel(allocates=False)
def scaled(value):
    return value * SCALE
"""
CALLER = """
import logging, sys
import numpy as np
from destruct.runtime.kernel import kernel
from callee import scaled
@kernel
def total(values):
    return scaled(np.cumsum(values)[-1])
logging.basicConfig(level=logging.INFO)
print(total(np.arange(4)), "numba.np.arraymath" in sys.modules)
"""


def python(folder, *words):
    environment = {**ENVIRONMENT, "DESTRUCT_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)


@only_tuned
def test_kernels_compile_once_and_again_when_a_callee_changes_or_a_file_is_cut(tmp_path):
    def run(scale):
        (tmp_path / "callee.py").write_text(CALLEE.format(scale))
        done = python(tmp_path, "-B", "caller.py")
        return done.stdout.strip(), done.stderr.count("Compiling")

    (tmp_path / "caller.py").write_text(CALLER)
    assert run(2) == ("12 True", 1)
    assert run(2) == ("12 False", 0)
    assert run(3) == ("18 True", 1)
    for path in (tmp_path / "cache").glob("total-*"):
        path.write_bytes(path.read_bytes()[:1000])
    assert run(3) == ("18 True", 1)


PLAIN = """
import numba
numba.__version__ = "9.9.0"
"""
REPORT = """
print(type(total) is type(numba.njit(lambda: 0)), sum(total.stats.cache_hits.values()))
assert not [name for name in sys.modules if name.startswith("destruct.runtime.tuned")]
"""


def test_an_unknown_numba_gets_plain_kernels_that_are_cached_apart_from_the_source(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    (tmp_path / "caller.py").write_text(PLAIN + CALLER + REPORT)
    runs = [python(tmp_path, "-B", "caller.py").stdout.split() for _ in range(2)]
    assert [(words[0], *words[2:]) for words in runs] == [("12", "True", "0"), ("12", "True", "1")]
    assert {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbi")} == {"cache"}


@only_tuned
def test_portable_kernels_serve_a_later_run_unless_others_could_have_changed_them(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    (tmp_path / "caller.py").write_text(CALLER)
    python(tmp_path, "-c", "import destruct.runtime.kernel as kernel; kernel.compile_portably(); import caller")
    [portable] = (tmp_path / "cache").iterdir()
    assert python(tmp_path, "-c", "import caller").stdout == "12 False\n"
    portable.chmod(0o666)
    assert "Compiling" in python(tmp_path, "-c", "import caller").stderr
    assert len(os.listdir(tmp_path / "cache")) == 2


@only_tuned
def test_a_kernel_is_found_again_whatever_was_imported_first(tmp_path):
    script = """
from destruct.formats.memory import matching_run
from destruct.runtime.tuned.cache import _fingerprint
print(_fingerprint(matching_run.py_func))
"""
    orders = "", "import destruct.score.noise", "import destruct.runtime.tuned.cache", "import numba.types"
    assert len({python(tmp_path, "-c", first + script).stdout for first in orders}) == 1
