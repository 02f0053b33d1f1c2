"""All sections of settings, and a user's changes to them.

A section is any dataclass in this package whose fields are declared with `setting()`. `EndDepthSettings` is
`[end_depth]` in a settings file.
"""

import dataclasses
import difflib
import importlib
import math
import pkgutil
import re
import typing
from collections.abc import Iterable, Mapping
from types import UnionType
from typing import Any, Literal, TypeVar

import destruct.settings
from destruct.errors import DestructError
from destruct.settings.core import CallSettings

S = TypeVar("S")

_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


class SettingError(DestructError):
    """A setting is unknown, or its value is not allowed."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}."


class Settings:
    """The defaults, with checked changes given as `{section: {setting: value}}`."""

    def __init__(self, changes: Mapping[str, Any] | None = None) -> None:
        known = sections() if changes else {}
        self._changes: dict[type, dict[str, Any]] = {}
        for name, values in (changes or {}).items():
            if name not in known:
                raise SettingError(f"there is no section [{name}]", _suggest(name, known, known))
            if not isinstance(values, Mapping):
                raise SettingError(f"{name} is a section, not a setting", f"Write [{name}], and its settings below it")
            self._changes[known[name]] = {key: _checked(known[name], key, value) for key, value in values.items()}

    def changed(self, **changes: Mapping[str, Any]) -> "Settings":
        """These settings with further changes by section, as from options. A value of None changes nothing."""
        merged = {_name(kind): dict(values) for kind, values in self._changes.items()}
        for name, values in changes.items():
            if given := {key: value for key, value in values.items() if value is not None}:
                merged.setdefault(name, {}).update(given)
        return Settings(merged)

    def get(self, kind: type[S], **overrides: Any) -> S:
        """A section, or a dataclass made of sections. Overrides that are not None, as from options, come first."""
        if not _is_section(kind):
            parts = {name: self.get(part) for name, part in typing.get_type_hints(kind).items()}
            return kind(**{**parts, **overrides})
        given = {key: _checked(kind, key, value) for key, value in overrides.items() if value is not None}
        return kind(**{**self._changes.get(kind, {}), **given})


def sections() -> dict[str, type]:
    """Every section by its name, with those of `destruct call` first."""
    names = [module.name for module in pkgutil.iter_modules(destruct.settings.__path__)]
    modules = [importlib.import_module(f"destruct.settings.{name}") for name in names]
    kinds = [*typing.get_type_hints(CallSettings).values(), *(kind for each in modules for kind in vars(each).values())]
    return {_name(kind): kind for kind in kinds if _is_section(kind)}


def describe_settings(*values: Any) -> dict[str, dict[str, Any]]:
    """Sections, or dataclasses made of them, in the form that `Settings` takes."""
    described = {}
    for value in values:
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        described.update(
            {_name(type(value)): fields} if _is_section(type(value)) else describe_settings(*fields.values())
        )
    return described


def allowed_range(field: dataclasses.Field[Any]) -> str:
    least, most = field.metadata["least"], field.metadata["most"]
    if least is not None and most is not None:
        return f"from {least} to {most}"
    return f"at least {least}" if least is not None else f"at most {most}" if most is not None else ""


def _is_section(kind: Any) -> bool:
    fields = dataclasses.fields(kind) if isinstance(kind, type) and dataclasses.is_dataclass(kind) else ()
    return bool(fields) and all("meaning" in field.metadata for field in fields)


def _name(kind: type) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", kind.__name__.removesuffix("Settings")).lower()


def _suggest(name: str, neighbours: Iterable[str], known: Mapping[str, type]) -> str:
    for section, kind in known.items():
        if any(field.name == name for field in dataclasses.fields(kind)):
            return f"Put {name} under [{section}]"
    close = difflib.get_close_matches(name, list(neighbours), 1)
    return f"Perhaps {close[0]} was meant; `destruct settings` lists them all" if close else "See `destruct settings`"


def _checked(kind: type, key: str, value: Any) -> Any:
    fields = {field.name: field for field in dataclasses.fields(kind)}
    if key not in fields:
        raise SettingError(f"[{_name(kind)}] has no setting {key}", _suggest(key, fields, sections()))
    try:
        return _converted(value, typing.get_type_hints(kind)[key], fields[key])
    except ValueError as wanted:
        raise SettingError(f"[{_name(kind)}] {key} cannot be {value!r}", f"Make it {wanted}") from None


def _converted(value: Any, hint: Any, field: dataclasses.Field[Any]) -> Any:
    """The value as the field's own type, since kernels are compiled for one. The error says what is wanted."""
    origin, members = typing.get_origin(hint), typing.get_args(hint)
    if origin in (UnionType, typing.Union):  # optional
        return None if value is None else _converted(value, members[0], field)
    if origin is Literal:
        if value not in members:
            raise ValueError("one of " + ", ".join(map(repr, members)))
        return value
    if origin is tuple:
        any_length = members[-1] is Ellipsis
        if not isinstance(value, list | tuple) or not (any_length or len(value) == len(members)):
            raise ValueError("a list in square brackets" + ("" if any_length else f", of {len(members)} values"))
        return tuple(_converted(item, members[0 if any_length else place], field) for place, item in enumerate(value))
    if hint is float and type(value) is int:
        value = float(value)
    if hint is int and type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is not hint:
        raise ValueError(_WANTED[hint])
    if hint in (int, float):
        least, most = field.metadata["least"], field.metadata["most"]
        if (least is not None and value < least) or (most is not None and value > most):
            raise ValueError(allowed_range(field))
        if abs(value) >= 2**63 if hint is int else not math.isfinite(value):
            raise ValueError("a number of ordinary size")
    return value
