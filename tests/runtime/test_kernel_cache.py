import os
import subprocess
import sys
import tempfile

import pytest

from destruct.runtime.kernel_cache import cache_folders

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


def test_kernels_compile_once_and_again_when_a_callee_changes_or_a_file_is_cut(tmp_path):
    def run(scale):
        (tmp_path / "callee.py").write_text(CALLEE.format(scale))
        environment = {**os.environ, "DESTRUCT_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, "-B", tmp_path / "caller.py"], env=environment, capture_output=True, text=True
        )
        return done.stdout.strip(), done.stderr.count("Compiling")

    (tmp_path / "caller.py").write_text(CALLER)
    assert run(2) == ("12 True", 1)
    assert run(2) == ("12 False", 0)
    assert run(3) == ("18 True", 1)
    for path in (tmp_path / "cache").glob("total-*"):
        path.write_bytes(path.read_bytes()[:1000])
    assert run(3) == ("18 True", 1)


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.delenv("DESTRUCT_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return cache_folders.__wrapped__


def test_the_cache_is_private(tmp_path, folders):
    assert folders() == (tmp_path / "home/destruct",)
    assert (tmp_path / "home/destruct").stat().st_mode & 0o077 == 0


def test_without_a_home_it_goes_in_a_temporary_folder_that_nobody_else_can_write_to(tmp_path, folders):
    (tmp_path / "home").touch()
    spare = tmp_path / f"destruct-{os.getuid()}"
    assert folders() == (spare,)
    spare.chmod(0o777)
    assert folders() == ()
