"""A pytest plugin that notes which tests start outside programs, so that CI can run those again without the programs.

A run of destruct in a process of its own counts too, since it may look for an aligner or for samtools.
"""

import os
import sys

import pytest

_NOTED = "destruct/outside-programs"
_starting: set[str] = set()
_started_one = False


def _hear(event, arguments):
    global _started_one
    if event == "subprocess.Popen":
        program, words = arguments[:2]
        _started_one |= os.fspath(program) != sys.executable or "destruct" in words


def pytest_addoption(parser):
    parser.addoption("--outside-only", action="store_true", help="only the tests that started a program last time")


def pytest_configure():
    sys.addaudithook(_hear)


def pytest_collection_modifyitems(config, items):
    if config.getoption("--outside-only"):
        noted = set(config.cache.get(_NOTED, []))
        items[:] = [item for item in items if item.nodeid in noted]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item):
    global _started_one
    if _started_one:
        item.user_properties.append((_NOTED, True))  # a report takes it from a worker of pytest-xdist to the main one
    _started_one = False


def pytest_runtest_logreport(report):
    if (_NOTED, True) in map(tuple, report.user_properties):
        _starting.add(report.nodeid)


def pytest_sessionfinish(session):
    config = session.config
    if _starting and hasattr(config, "cache") and not hasattr(config, "workerinput"):
        config.cache.set(_NOTED, sorted(_starting.union(config.cache.get(_NOTED, []))))
