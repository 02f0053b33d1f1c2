import ctypes
import importlib.util

import pytest

from destruct.align.parasail_library import NAME, find_library
from destruct.errors import DestructError


@pytest.fixture
def library(monkeypatch, tmp_path):
    """The real one, on a machine where only what lies in `tmp_path` loads."""
    real, load = find_library(), ctypes.CDLL
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(ctypes, "CDLL", lambda place: load(place if str(tmp_path) in place else tmp_path / "none"))
    return real


@pytest.mark.parametrize("variable", ["PARASAIL_LIBPATH", "LD_LIBRARY_PATH"])
def test_it_is_found_below_a_named_folder_past_one_that_does_not_load(library, monkeypatch, tmp_path, variable):
    for folder in ("broken", "sound/lib"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "broken" / NAME).write_text("for another processor")
    (tmp_path / "sound/lib" / NAME).symlink_to(library)
    monkeypatch.setenv(variable, f"{tmp_path}/broken:{tmp_path}/sound")
    assert find_library() == str(tmp_path / "sound/lib" / NAME)


def test_its_absence_is_explained(library):
    with pytest.raises(DestructError, match=r"libparasail.*missing.*PARASAIL_LIBPATH"):
        find_library()
