"""How a setting is declared."""

from dataclasses import field
from typing import TypeVar

T = TypeVar("T")


def setting(default: T, meaning: str, *, least: float | None = 0, most: float | None = None) -> T:
    """A dataclass field with the text that `destruct settings` prints and, for a number, its allowed range."""
    return field(default=default, metadata={"meaning": meaning, "least": least, "most": most})
