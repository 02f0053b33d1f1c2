"""What every command has: help with options under headings, and a check of its paths."""

from typing import Any

import click

from destruct.formats.urls import url_error


class Option(click.Option):
    """An option that is listed under the heading `group`."""

    def __init__(self, *args: Any, group: str = "Options", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.group = group


class Command(click.Command):
    """A command whose help lists its own options first, and then each group in the order declared."""

    def invoke(self, ctx: click.Context) -> Any:
        """A URL is refused before any work is done, and before an output makes a folder of it."""
        for parameter in self.params:
            value = ctx.params.get(parameter.name or "")
            if value and isinstance(parameter.type, click.Path):
                for path in value if isinstance(value, tuple) else [value]:
                    if refusal := url_error(path):
                        raise refusal
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Options"), []).append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
