"""The recipes for workflow managers, containers and conda."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import destruct
from destruct.api import read_results
from scripts.check_dependencies import requirements
from tests.pipeline.calling import passing, write_pair

ROOT = Path(__file__).parents[2]
RECIPES = ROOT / "recipes"


@pytest.fixture
def run(tmp_path):
    """Runs a command beside a small pair, with this checkout as `destruct`."""
    write_pair(tmp_path)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/destruct").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m destruct "$@"\n')
    (tmp_path / "bin/destruct").chmod(0o755)
    environment = {**os.environ, "PATH": f"{tmp_path}/bin{os.pathsep}{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}

    def run(*words):
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr + "".join(path.read_text() for path in tmp_path.glob("logs/*/*"))
        return done.stdout + done.stderr

    return run


@pytest.mark.skipif(not shutil.which("snakemake"), reason="Snakemake is not installed")
def test_snakemake_calls_and_exports_each_patient_once(tmp_path, run):
    (tmp_path / "tumour.bam").rename(tmp_path / "a tumour.bam")
    (tmp_path / "config.yaml").write_text(
        "reference: ref.fa\ndestruct_options: --no-report\n"
        "patients: {one pair: {tumour: a tumour.bam, normal: normal.bam}, 7: {tumour: normal.bam}}\n"
    )
    words = "snakemake", "-s", RECIPES / "destruct.smk", "--configfile", "config.yaml", "--cores", "1"
    run(*words)
    assert len(passing(read_results(tmp_path / "destruct/one pair"), somatic=True)) == 2
    assert len(passing(read_results(tmp_path / "destruct/7"))) == 1
    assert len(list(tmp_path.glob("destruct/*/purple/*.sv.somatic.vcf.gz"))) == 2
    assert not list(tmp_path.glob("destruct/*/report.html"))
    assert "Nothing to be done" in run(*words)


def test_the_shell_script_of_the_nextflow_process_makes_its_outputs(tmp_path, run):
    """Nextflow itself is not run: its variables are filled in here."""
    process = (RECIPES / "nextflow/main.nf").read_text()
    values = {"tumour": "tumour.bam", "with_normal": "normal.bam", "fasta": "ref.fa", "with_genes": "", "args": ""}
    values |= {"task.cpus": "1", "memory": "--max-memory 8000MB", "prefix": "p1", "task.process": "DESTRUCT_CALL"}

    def filled(text):
        return re.sub(r"\\(.)|\$\{(.*?)\}", lambda match: match[1] or values[match[2]], text)

    run("bash", "-euc", filled(process.split('"""')[1]))
    patterns = [filled(each).replace("{tbi,csi}", "tbi") for each in re.findall(r'path[( ]"(.*?)"', process)]
    assert len(patterns) == 5 and all(list(tmp_path.glob(pattern)) for pattern in patterns)
    assert (tmp_path / "versions.yml").read_text() == f'"DESTRUCT_CALL":\n    destruct: {destruct.__version__}\n'


def test_the_conda_recipe_asks_for_what_pip_does():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    section = (RECIPES / "conda/meta.yaml").read_text().partition("  run:\n")[2].partition("\n\n")[0]
    asked = ["".join(line.split()[1:]).replace("parasail-python", "parasail") for line in section.splitlines()]
    assert asked == [f"python{declared['requires-python']}", *declared["dependencies"]]


@pytest.mark.parametrize("name", ["conda/meta.yaml", "nextflow/main.nf", "Dockerfile"])
def test_a_recipe_names_this_version(name):
    assert set(re.findall(r'(?:destruct-sv:|version: ")([\d.]+)', (RECIPES / name).read_text())) == {
        destruct.__version__
    }


def test_every_dependency_has_an_oldest_version():
    assert all(re.fullmatch(r"[\w-]+==[\d.]+", each) for each in requirements(oldest=True))
