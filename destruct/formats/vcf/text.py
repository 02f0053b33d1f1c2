"""Values as VCF text. Whatever would break the syntax is percent-encoded, as in VCF 4.3."""

import math
import numbers
import re
from typing import Any
from urllib.parse import unquote

from destruct.model.calls import InfoField, InfoValue

_BREAKS_FIELD = re.compile(r"""[\s\x00-\x1f\x7f%,;="<>\\\udc80-\udcff]|\A\.\Z""")
_BREAKS_CONTIG = re.compile(r"""[\s\x00-\x1f\x7f,"<>\[\]\\\udc80-\udcff]|\A[#*=]""")
_BREAKS_LINE = re.compile(r"[\x00-\x1f\x7f\udc80-\udcff]|\A | \Z")


def _percent(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))


def escape(text: str) -> str:
    """For an INFO value, or a value within a header line."""
    return _BREAKS_FIELD.sub(_percent, text)


def unescape(text: str) -> str:
    return unquote(text, errors="surrogateescape")


def contig_text(name: str) -> str:
    """Leaves alone every name that SAM allows."""
    return _BREAKS_CONTIG.sub(_percent, name)


def sample_text(name: str) -> str:
    return _BREAKS_LINE.sub(_percent, name)


def quoted(description: str) -> str:
    return '"' + " ".join(description.split()).replace("\\", "\\\\").replace('"', '\\"') + '"'


def header_fields(line: str) -> dict[str, str]:
    """The keys and values of a line like `##INFO=<ID=END,Description="...">`."""
    pairs = re.findall(r'(\w+)=(?:"((?:[^"\\]|\\.)*)"|([^,]*))', line.partition("<")[2].rstrip().removesuffix(">"))
    return {key: bare or re.sub(r"\\(.)", r"\1", in_quotes) for key, in_quotes, bare in pairs}


def value_text(value: Any) -> str:
    if isinstance(value, str):
        return escape(value) or "."
    if isinstance(value, tuple):
        return ",".join(map(value_text, value)) or "."
    if isinstance(value, int | numbers.Integral):
        return str(value)
    return f"{value:.6g}" if value is not None and math.isfinite(value) else "."


def parse_value(text: str, field: InfoField) -> InfoValue:
    """The inverse of `value_text`, for a field that is not a flag."""
    values: list[Any]
    if field.type == "String":
        values = ["" if item == "." else unescape(item) for item in text.split(",")]
    else:
        values = [
            math.nan if item == "." else (int if field.type == "Integer" else float)(item) for item in text.split(",")
        ]
    return values[0] if field.number == "1" else () if text == "." else tuple(values)
