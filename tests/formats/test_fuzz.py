import subprocess
import sys
from pathlib import Path

from scripts.fuzz_readers import Fuzzer


def test_mutated_files_give_the_right_answer_or_a_clear_error():
    command = [sys.executable, "-m", "scripts.fuzz_readers", "--cases", "3000", "--seed", "0"]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    outcomes = {tuple(line.split()[:2]) for line in result.stdout.splitlines()}
    assert outcomes == {(kind, outcome) for kind in Fuzzer.KINDS for outcome in ("read", "refused")}
