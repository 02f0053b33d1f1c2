"""`destruct demo`."""

from pathlib import Path

import click

from destruct.cli.options import Command, option


@click.command(cls=Command, epilog="\b\nExample:\n  destruct demo")
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    default="destruct_demo",
    metavar="DIR",
    show_default=True,
    help="Folder for the reads and the results.",
)
def command(output: Path) -> None:
    """Call a small simulated pair, and show calls beside truth."""
    from destruct.bench.demo import run_demo

    click.echo(run_demo(output))
