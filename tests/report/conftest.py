import shutil

import pytest
from click.testing import CliRunner

from destruct.cli.main import main
from destruct.report.saved import load_results
from tests.report.study import write_study


@pytest.fixture(scope="session")
def destruct():
    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return run


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    write_study(folder := tmp_path_factory.mktemp("inputs"))
    return folder


@pytest.fixture(scope="session")
def call(destruct, inputs, tmp_path_factory):
    def run(*options, files=("tumour.bam", "normal.cram")):
        folder = tmp_path_factory.mktemp("out")
        destruct("call", *(inputs / name for name in (*files, "ref.fa")), "-o", folder, "-t", 1, *options)
        return folder

    return run


@pytest.fixture(scope="session")
def finished(call, inputs):
    options = "--exclude", inputs / "exclude.bed", "--genes", inputs / "genes.gtf", "--with", "complex"
    return call(*options, "--evidence-bam")


@pytest.fixture
def copied(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


@pytest.fixture(scope="session")
def results(finished):
    return load_results(finished)


@pytest.fixture(scope="session")
def call_at(results):
    """The call whose ends are close to these positions."""

    def find(*positions):
        (found,) = (
            call
            for call in results.call_set.calls
            if all(abs(end.position - at) < 10 for end, at in zip(call.junction.ends, positions, strict=False))
        )
        return found

    return find
