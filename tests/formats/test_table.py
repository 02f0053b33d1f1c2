import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from destruct.formats.results.table import read_table, write_table


def test_cells(tmp_path):
    row = [
        None,
        -3,
        np.int32(-4),
        -0.12345678,
        np.float32(0.5),
        float("nan"),
        np.True_,
        "+",
        "+-",
        "NA",
        "=1",
        "-a",
        "@b",
    ]
    write_table(tmp_path / "t", ["x"] * len(row), [row])
    cells = (tmp_path / "t").read_text().splitlines()[1].split("\t")
    assert cells == ["NA", "-3", "-4", "-0.123457", "0.5", "NA", "true", "+", "+-", "'NA", "'=1", "'-a", "'@b"]


@given(st.lists(st.text("aNA=+-@'\" \t\r\n\\tné") | st.none(), min_size=2, max_size=2))
def test_any_text_comes_back(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "table.tsv"
    write_table(path, ["a", "=b"], [cells])
    assert list(read_table(path)) == [dict(zip(["a", "=b"], cells, strict=True))]
