"""Run some tests in a new environment with the oldest, or the newest, versions that `pyproject.toml` allows.

Usage: python -m scripts.check_dependencies oldest|newest
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

_EXTRAS = ("simulate", "plot", "cluster")
# Between them these call every dependency: htslib, libdeflate, parasail, the kernels' cache, Dask and the rest.
_TESTS = (
    "tests/formats/test_htslib_layout.py",
    "tests/formats/test_cram.py",
    "tests/align/test_extend.py",
    "tests/events/test_cycles.py",
    "tests/pipeline/test_other_callers.py",
    "tests/report/test_plot.py",
    "tests/bench/test_reads.py",
    "tests/runtime/test_run.py::test_a_terminal_gets_a_bar_and_no_timestamps",
    "tests/runtime/test_cluster.py::test_submitted_workers_use_tls_and_serve_nothing_else",
)


def requirements(oldest: bool) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = [
        *project["dependencies"],
        *(each for extra in _EXTRAS for each in project["optional-dependencies"][extra]),
    ]
    return [re.sub(r">=([^,]+).*", r"==\1", each) for each in declared] if oldest else declared


def check(oldest: bool) -> int:
    wanted = requirements(oldest)
    with tempfile.TemporaryDirectory() as folder:
        python = str(Path(folder, "bin", "python"))
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "--no-compile", *wanted, "pytest", "hypothesis"], check=True
        )
        names = [re.split("[<>=]", each)[0] for each in wanted]
        show = f"from importlib.metadata import version; print(*(f'{{n}} {{version(n)}}' for n in {names}), sep=', ')"
        subprocess.run([python, "-c", show], check=True)
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "DESTRUCT_CACHE_DIR": str(Path(folder, "cache"))}
        return subprocess.run([python, "-m", "pytest", "-q", *_TESTS], cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    if sys.argv[1:] not in (["oldest"], ["newest"]):
        sys.exit(__doc__)
    sys.exit(check(sys.argv[1] == "oldest"))
