"""`destruct end-depth`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.settings.end_depth import EndDepthSettings
from destruct.settings.inputs import InputSettings


@click.command(cls=Command, epilog="\b\nExample:\n  destruct end-depth sample.bam ref.fa -o out")
@click.argument("bam", type=INPUT_FILE)
@click.argument("ref", type=INPUT_FILE)
@option(
    "--min-support",
    type=int,
    metavar="N",
    help=f"Reads that must show a boundary, to validate its region.  [default: {EndDepthSettings.min_support}]",
)
@option(
    "--min-gap",
    type=int,
    metavar="N",
    help=f"Shortest gap in an alignment that counts as a breakpoint.  [default: {EndDepthSettings.min_gap}]",
)
@config_option
@run_options
def command(
    bam: Path, ref: Path, min_support: int | None, min_gap: int | None, settings: Settings, options: RunOptions
) -> None:
    """Find breakpoints where too many reads end.

    It needs no read pairs, and finds the edges of insertions longer than a read. Writes regions.gff3.
    """
    from destruct.callers.end_depth.stage import run_end_depth
    from destruct.runtime.run import start_run

    chosen = settings.get(EndDepthSettings, min_support=min_support, min_gap=min_gap)
    with start_run(options) as run:
        run_end_depth(run, bam, ref, chosen, settings.get(InputSettings))
