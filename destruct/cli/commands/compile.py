"""`destruct compile`."""

import os

import click

from destruct.cli.options import Command
from destruct.errors import DestructError

_EXAMPLE = """\b
Example, in a container's recipe:
  ENV DESTRUCT_CACHE_DIR=/opt/destruct-cache
  RUN destruct compile"""


@click.command(cls=Command, epilog=_EXAMPLE)
def command() -> None:
    """Compile the inner loops now, so that no run has to.

    They go in DESTRUCT_CACHE_DIR, or else ~/.cache/destruct. If this processor has AVX2, they serve every x86-64
    processor that has.
    """
    from destruct.runtime.caches import main_folder
    from destruct.runtime.kernel import compile_portably

    folder = main_folder()
    if folder is None or not os.access(folder, os.W_OK):
        raise DestructError(
            "There is no cache to fill. Name a folder that only you can write to in DESTRUCT_CACHE_DIR."
        )
    target = compile_portably()  # before any kernel is defined

    from destruct.bench.rehearsal import rehearse

    click.echo(f"Compiling for {target}, which takes a minute or two", err=True)
    rehearse()
    click.echo(f"The kernels are in {folder}", err=True)
