"""Tab-separated tables in which text stays text, even in a spreadsheet."""

import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from destruct.errors import InputError

_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}
_UNESCAPES = {escaped: plain for plain, escaped in _ESCAPES.items()}
_TO_ESCAPE = re.compile(r"[\\\t\n\r]")
# What a spreadsheet would take for a formula or a quoted cell. Strands, such as `+` and `+-`, are harmless.
_TO_QUOTE = re.compile(r"""(?![+-]{1,2}\Z)[=+\-@"'\s]""")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]], missing: str = "NA") -> None:
    """None and NaN become `missing`, booleans `true` or `false`, and floats get six significant digits.

    Text that could pass for a formula, or for `missing`, gets a leading apostrophe. Give numbers as numbers.
    """
    with path.open("w", encoding="utf-8", errors="surrogateescape", newline="\n") as handle:
        handle.write("\t".join([_cell(name, missing) for name in header]) + "\n")
        for row in rows:
            cells = [
                missing if value is None else str(value) if type(value) is int else _cell(value, missing)
                for value in row
            ]
            handle.write("\t".join(cells) + "\n")


def read_table(path: Path) -> Iterator[dict[str, str | None]]:
    """The rows of a table that `write_table` wrote, by column name."""
    with path.open(encoding="utf-8", errors="surrogateescape", newline="\n") as handle:
        header = [_text(cell) or "NA" for cell in handle.readline().rstrip("\n").split("\t")]
        for number, line in enumerate(handle, 2):
            cells = line.rstrip("\n").split("\t")
            if len(cells) != len(header):
                cause = f"line {number} has {len(cells)} columns and the header has {len(header)}"
                raise InputError(path, cause, "Use the file as destruct wrote it")
            yield dict(zip(header, map(_text, cells), strict=True))


def _cell(value: object, missing: str) -> str:
    if isinstance(value, str):
        if value.isalnum() and value != missing:
            return value
        quote = "'" if value == missing or _TO_QUOTE.match(value) else ""
        return quote + _TO_ESCAPE.sub(lambda match: _ESCAPES[match[0]], value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.6g}" if value == value else missing
    if isinstance(value, numbers.Integral):
        return str(value)
    return _cell(value.item() if hasattr(value, "item") else str(value), missing)  # numpy's scalars have `item`


def _text(cell: str) -> str | None:
    if cell == "NA":
        return None
    cell = cell.removeprefix("'")
    return re.sub(r"\\[\\tnr]", lambda match: _UNESCAPES[match[0]], cell) if "\\" in cell else cell
