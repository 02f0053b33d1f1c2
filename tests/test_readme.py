"""The README's commands work, and the docs' links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from destruct.api import read_results

ROOT = Path(__file__).parent.parent
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
COMMANDS = [words for block in BLOCKS for line in block.splitlines() if (words := shlex.split(line, comments=True))]


def test_every_command_is_one_that_is_tested():
    # Installing needs the network; `make` installs the same way before these tests run.
    assert {words[0] for words in COMMANDS} == {"pip", "destruct", "bcftools", "make"}


def test_the_commands_run_in_order(tmp_path):
    for program, *arguments in COMMANDS:
        if program == "destruct":
            subprocess.run([sys.executable, "-m", "destruct", *arguments], cwd=tmp_path, check=True)
        elif program == "bcftools" and shutil.which(program):
            assert (
                b"SOMATIC"
                in subprocess.run([program, *arguments], cwd=tmp_path, check=True, capture_output=True).stdout
            )
        elif program == "make" and shutil.which(program):
            subprocess.run([program, "--dry-run", *arguments], cwd=ROOT, check=True)
    assert any(call.passed and call.somatic for call in read_results(tmp_path / "results").calls)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
