import os

from hypothesis import settings

pytest_plugins = ["tests.outside"]

os.environ["DESTRUCT_REFERENCE_CACHE_GB"] = "0"  # the user's cache is for their own references

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--list-rules", action="store_true", help="after collecting, name each rule that a test marks")


def pytest_report_collectionfinish(config, items):
    if config.getoption("--list-rules"):
        return sorted({f"rule {name}" for item in items for mark in item.iter_markers("rule") for name in mark.args})


def pytest_make_parametrize_id(val, argname):
    """Bytes stay out of a test's name. gzip stamps them with the time, and all workers must collect the same names."""
    return argname if isinstance(val, bytes) else None
