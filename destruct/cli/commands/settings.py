"""`destruct settings`"""

import dataclasses
import inspect
import json
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from destruct.cli.options import Command, Settings, config_option
from destruct.settings.all import allowed_range, sections

_EXAMPLES = """\b
Examples:
  destruct settings > mine.toml    # edit it, then give --config mine.toml
  destruct settings --config mine.toml scan
"""
_WIDTH = 100


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("names", metavar="[SECTION]...", nargs=-1, shell_complete=lambda _, __, typed: _completions(typed))
@config_option
def command(names: tuple[str, ...], settings: Settings) -> None:
    """Print every setting and its meaning, as a file for --config.

    A settings file needs only the lines that you change, under their sections.
    """
    known = sections()
    if unknown := [name for name in names if name not in known]:
        raise click.UsageError(f"There is no section {unknown[0]}. Choose from {', '.join(known)}.")
    click.echo(
        "\n\n".join("\n".join(_lines(name, settings.get(known[name]))) for name in dict.fromkeys(names or known))
    )


def _completions(typed: str) -> list[str]:
    return [name for name in sections() if name.startswith(typed)]


def _lines(name: str, section: Any) -> Iterator[str]:
    yield f"[{name}]"
    about = inspect.getdoc(section) or ""
    if not about.startswith(f"{type(section).__name__}("):  # a dataclass without a docstring is given its signature
        yield from _comment(about.partition("\n\n")[0])
    for field in dataclasses.fields(section):
        value = getattr(section, field.name)
        limits = allowed_range(field) if type(value) in (int, float) else ""
        meaning = field.metadata["meaning"].rstrip(".")
        yield ""
        yield from _comment(meaning[:1].upper() + meaning[1:] + (f" ({limits})." if limits else "."))
        yield (
            f"# {field.name} is not set" if value is None else f"{field.name} = {json.dumps(value, ensure_ascii=False)}"
        )


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")
