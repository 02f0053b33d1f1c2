import subprocess
import sys
import tomllib

import click
import pytest
from click.testing import CliRunner

from destruct.cli.main import main
from destruct.cli.options import INPUT_FILE, Command, run_options
from destruct.runtime.options import ClusterOptions
from destruct.settings.all import Settings, sections


def invoke(*words, **keywords):
    return CliRunner().invoke(main, list(map(str, words)), prog_name="destruct", **keywords)


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from destruct.cli.main import main; main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "settings" in words
    assert not {"numpy", "numba", "pysam", "rich", "scipy", "distributed"} & set(words)


@pytest.mark.parametrize("name", main.list_commands(click.Context(main)))
def test_each_command_has_help_with_an_example(name):
    result = invoke(name, "--help")
    assert result.exit_code == 0
    assert f"destruct {name}" in result.output.partition("Options")[2]


@pytest.mark.parametrize(
    ("line", "completion"), [("destruct sett", "settings"), ("destruct settings --con", "--config")]
)
def test_shell_completion(line, completion):
    variables = {"_DESTRUCT_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
    assert invoke(env=variables).output == f"plain,{completion}\n"


def test_printed_settings_are_the_defaults():
    printed = tomllib.loads(invoke("settings").output)
    assert list(printed) == list(sections())
    assert [Settings(printed).get(kind) for kind in sections().values()] == [kind() for kind in sections().values()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_settings_file_as_users_save_it(tmp_path, encoding):
    (tmp_path / "mine.toml").write_bytes("# mine\r\n\r\n[scan]\r\nmin_clip = 77\r\n".encode(encoding))
    assert (
        tomllib.loads(invoke("settings", "--config", tmp_path / "mine.toml", "scan").output)["scan"]["min_clip"] == 77
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[scna]", "Perhaps scan"),
        ("min_clip = 20", "under [scan]"),
        ("scan = 20", "is a section"),
        ("[scan]\nmin_clp = 20", "Perhaps min_clip"),
        ("[scan]\nmin_clip = -1", "at least"),
        ("[scan]\nmin_clip = 20.5", "a whole number"),
        ("[scan]\nmin_clip = true", "a whole number"),
        ("[scan]\nmin_clip = 99999999999999999999", "ordinary size"),
        ("[scan]\nfragment_size = nan", "ordinary size"),
        ("# mine\n\n[scan]\nmin_clip 20", "line 4"),
    ],
)
def test_a_bad_settings_file_is_explained(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    result = invoke("settings", "--config", tmp_path / "mine.toml")
    assert result.exit_code == 1
    assert "mine.toml: " in result.output and message in result.output


def test_options_come_before_the_file_and_keep_the_fields_type():
    found = Settings({"scan": {"min_clip": 20, "fragment_size": 300}}).get(
        sections()["scan"], min_clip=30, min_gap=None
    )
    assert (found.min_clip, repr(found.fragment_size)) == (30, "300.0")


@click.command(cls=Command)
@click.argument("files", type=INPUT_FILE, nargs=-1)
@run_options
def show(files, options):
    return options


def test_run_options_are_gathered():
    options = show(["a", "b", "-o", "c", "--cluster", "pbs", "--cluster-memory", "8GB"], standalone_mode=False)
    assert (list(map(str, options.inputs)), options.cluster) == (["a", "b"], ClusterOptions("pbs", memory="8GB"))


@pytest.mark.parametrize(
    "words",
    [
        ["--threads", "0"],
        ["--cluster-jobs", "2"],
        ["--cluster", "slurm", "--scheduler", "somewhere"],
        ["--cluster", "slurm", "--cluster-queue", "a b"],
        ["--cluster", "slurm", "--cluster-queue", "a\n"],
        ["--cluster", "slurm", "--cluster-memory", "16"],
    ],
)
def test_misused_options_exit_with_2(words):
    assert CliRunner().invoke(show, words).exit_code == 2
