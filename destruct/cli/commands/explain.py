"""`destruct explain`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, Settings, config_option, option
from destruct.settings.report import ExplainSettings

_EXAMPLES = """\b
Examples:
  destruct explain destruct_out chr8:127,735,434
  destruct explain destruct_out chr8:127,735,000-127,742,000 --no-reads"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("folder", type=INPUT_FILE, metavar="DIR")
@click.argument("region")
@option("--no-reads", is_flag=True, help="Answer from DIR alone, without looking at the inputs again.")
@config_option
def command(folder: Path, region: str, no_reads: bool, settings: Settings) -> None:
    """Say why a variant was missed, or was called.

    DIR is the output folder of `destruct call`. REGION is a position, a range or a call's name. This lists the
    calls there and the junctions that were dropped. If the run's inputs are still in place, it also shows what the
    reads there point to, and the stage at which each lead was lost.
    """
    from destruct.pipeline.explain import explain

    for line in explain(folder, region, settings.get(ExplainSettings), not no_reads):
        click.echo(line)
