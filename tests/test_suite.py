import subprocess
import sys

import pytest

from destruct.pipeline.rules import all_rules
from scripts.list_rules import PAGE, page


@pytest.fixture(scope="module")
def collected(request):
    """What another process says on collecting all the tests."""
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider", "--list-rules"]
    later = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True, check=True)
    return set(later.stdout.splitlines())


def test_names_of_tests_are_the_same_in_a_later_process(request, collected):
    assert not {item.nodeid for item in request.session.items} - collected


def test_every_rule_that_drops_merges_caps_or_filters_has_a_test(collected):
    marked = {line.removeprefix("rule ") for line in collected if line.startswith("rule ")}
    assert not {rule.name for rule in all_rules() if rule.effect != "model"} - marked, "these have no test"
    assert not marked - {rule.name for rule in all_rules()}, "these are no rules"


def test_the_manual_lists_the_rules_as_they_are():
    assert PAGE.read_text() == page(), "run `python -m scripts.list_rules`"
