"""`destruct report`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, Settings, config_option
from destruct.settings.report import ReportSettings


@click.command(cls=Command, epilog="\b\nExample:\n  destruct report destruct_out")
@click.argument("folder", type=INPUT_FILE, metavar="DIR")
@config_option
def command(folder: Path, settings: Settings) -> None:
    """Make a run's report.html again.

    DIR is the output folder of `destruct call`. The reads and the reference are not needed.
    """
    from destruct.report.page import REPORT, write_report
    from destruct.report.saved import load_results
    from destruct.runtime.output import added_output

    results = load_results(folder)
    with added_output(folder, REPORT) as path:
        figures = write_report(path, results, settings.get(ReportSettings))
    click.echo(f"{folder / REPORT}: figures for {figures:,} of {len(results.call_set.calls):,} calls")
