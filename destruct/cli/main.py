"""The `destruct` command."""

import atexit
import errno
import gc
import importlib
import os
import pkgutil
import signal
import sys

import click

from destruct import __version__
from destruct.cli import commands
from destruct.errors import DestructError
from destruct.runtime.cores import single_threaded_maths

_HEADINGS = {
    "Call variants": ("call", "genotype", "panel"),
    "Look at results": ("report", "plot", "explain", "export"),
    "Other methods": ("intervals", "unbalanced", "end-depth", "complex"),
    "Try and measure": ("demo", "simulate", "evaluate"),
}
_EXAMPLES = """\b
Examples:
  destruct demo
  destruct call tumour.bam normal.bam ref.fa -o results
  destruct call --help

\b
Tab completion (use zsh_source for zsh):
  eval "$(_DESTRUCT_COMPLETE=bash_source destruct)"
"""
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000  # at Python's 700, a fifth of the start-up goes on collecting nothing
_LONGEST_WAIT_FOR_GIL = 0.0005  # seconds; a thread that has left one kernel needs it only to start the next


class _Commands(click.Group):
    """Finds each command in the module of its name, and turns expected failures into messages and exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        found = {name: command for name in self.list_commands(ctx) if (command := self.get_command(ctx, name))}
        width = max(map(len, found))
        rows = {
            name: (name.ljust(width), found[name].get_short_help_str(formatter.width - width - 4)) for name in found
        }
        sections = {heading: [rows.pop(name) for name in names if name in rows] for heading, names in _HEADINGS.items()}
        for heading, section in {**sections, "Configure": list(rows.values())}.items():
            if section:
                with formatter.section(heading):
                    formatter.write_dl(section)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except DestructError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            raise click.ClickException("Out of memory. Ask for more, or use fewer --threads, and run again.") from None
        except OSError as error:
            if error.errno in (None, errno.EPIPE):
                raise
            raise click.ClickException(f"{error.filename or 'The system reports'}: {error.strerror}.") from None
        except KeyboardInterrupt as stop:
            number = getattr(stop, "number", signal.SIGINT)
            click.echo(f"Stopped by {signal.Signals(number).name}. Run the same command again to carry on.", err=True)
            raise click.exceptions.Exit(128 + number) from None


@click.group(cls=_Commands, epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="destruct")
def main() -> None:
    """Find structural variants in short reads."""
    for name, value in single_threaded_maths().items():
        os.environ.setdefault(name, value)
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    sys.setswitchinterval(_LONGEST_WAIT_FOR_GIL)
    atexit.register(gc.freeze)  # spares the last collection, of everything that numba has made
