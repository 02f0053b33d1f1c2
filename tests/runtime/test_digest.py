import os
import subprocess
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from destruct.model.records import RECORD
from destruct.runtime.digest import Digester
from destruct.runtime.stored import Stored


@dataclass
class Thing:
    value: int
    cache: int = field(default=0, compare=False)


class Plain:
    def __init__(self, value):
        self.value = value

    def method(self):
        return self.value


def key(*arguments, function=max, inputs=()):
    return Digester(Path("/work folder"), inputs).key(function, arguments)


def test_different_arguments_have_different_keys():
    values = [
        *(
            None,
            0,
            1,
            1.0,
            True,
            "1",
            b"1",
            (),
            (1,),
            [1],
            ((1,), 2),
            (1, (2,)),
            ("a", "b"),
            ("ab",),
            {1: 2},
            {2: 1},
            {1},
        ),
        *(
            np.zeros(2),
            np.zeros(2, np.int64),
            np.zeros((1, 2)),
            np.ones(2),
            np.int32(1),
            np.dtype("u1"),
            np.dtype("i1"),
        ),
        *(Thing(1), Thing(2), Plain(1), Plain(2), Plain(1).method, Plain(2).method, partial(max, 1), partial(max, 2)),
        *(Path("a"), Path("b"), Stored("a", Path()), Stored("b", Path()), min, max),
    ]
    assert len({key(value) for value in values}) == len(values)
    assert key(1, function=min) != key(1, function=max)


def test_what_is_not_compared_does_not_count():
    assert key(Thing(1, cache=1), Stored("a", Path("x"))) == key(Thing(1, cache=2), Stored("a", Path("y")))
    padded = np.dtype([("a", "u1"), ("b", "i8")], align=True)
    noisy = np.full(32, 255, np.uint8).view(padded)
    noisy["a"], noisy["b"] = 0, 0
    assert key(noisy) == key(np.zeros(2, padded))
    assert key(np.zeros(4, RECORD)[::2]) == key(np.zeros(2, RECORD))


def test_a_changed_file_changes_the_key(tmp_path):
    path = tmp_path / "input"
    path.write_text("one")
    before = key(path), key(str(path), inputs=[path])
    os.utime(path, (1, 1))
    assert not {key(path), key(str(path), inputs=[path])} & set(before)


def test_keys_are_the_same_in_another_process():
    code = "import pathlib, destruct.runtime.digest as d; print(d.Digester(pathlib.Path()).key(max, (set('abcde'),)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == key(set("abcde"))


def test_a_local_function_is_refused():
    with pytest.raises(TypeError, match="top of a module"):
        key(function=lambda: 1)
