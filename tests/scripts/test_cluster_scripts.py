import os
import subprocess
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[2] / "scripts/cluster"
COHORT = (
    "\ufeffa b\t$(t).bam\tn.bam\r\n# note\r\nsolo\ts.bam\r\n../up\tt.bam\r\ntwice\tt.bam\r\ntwice\tt.bam\r\ndone\tt.bam"
)


def submit(folder, script, *words, task=1):
    """Run a script as Slurm would, with a `destruct` that prints its arguments."""
    (folder / "destruct").write_text("#!/bin/sh\nprintf '%s|' \"$@\"\n")
    (folder / "destruct").chmod(0o755)
    environment = {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}", "SLURM_ARRAY_TASK_ID": str(task)}
    return subprocess.run(
        ["bash", SCRIPTS / script, *words], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_one_job(tmp_path):
    assert submit(tmp_path, "call.sbatch", "a b.bam", "ref.fa").stdout == "call|a b.bam|ref.fa|"


@pytest.mark.parametrize(
    ("task", "code", "printed"),
    [
        (1, 0, "call|-o|out/a b|--no-report|--|$(t).bam|n.bam|ref.fa|"),
        (2, 0, ""),
        (3, 0, "call|-o|out/solo|--no-report|--|s.bam|ref.fa|"),
        (4, 2, ""),
        (5, 2, ""),
        (7, 0, "done is finished already; remove out/done to call it again\n"),
        (8, 0, ""),
    ],
)
def test_a_cohort(tmp_path, task, code, printed):
    (tmp_path / "cohort.tsv").write_bytes(COHORT.encode())
    (tmp_path / "out/done").mkdir(parents=True)
    (tmp_path / "out/done/calls.vcf.gz").touch()
    done = submit(tmp_path, "cohort.sbatch", "cohort.tsv", "ref.fa", "out", "--no-report", task=task)
    assert (done.returncode, done.stdout) == (code, printed)
