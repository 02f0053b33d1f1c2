"""`destruct intervals`."""

from typing import Any

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.cli.samples import fragment_size_option
from destruct.settings.intervals import IntervalsSections, IntervalsSettings
from destruct.settings.scan import ScanSettings

_EXAMPLES = """\b
Examples:
  destruct intervals sample.bam -o out
  destruct intervals tumour.bam normal.bam --evidence known.bedpe -o out"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("bams", metavar="BAM...", nargs=-1, required=True, type=INPUT_FILE)
@option(
    "--split-bam",
    "split_bams",
    type=INPUT_FILE,
    multiple=True,
    metavar="BAM",
    help="A sample's split reads, to use in place of those in its BAM. May be repeated.",
)
@option(
    "--evidence",
    type=INPUT_FILE,
    multiple=True,
    metavar="BEDPE",
    help="Known sites or copy-number edges, to pool with the reads. May be repeated.",
)
@option("--ref", "reference", type=INPUT_FILE, metavar="FASTA", help="Reference: needed for CRAM, and fills in REF.")
@option(
    "--min-support",
    group="Calling",
    type=int,
    metavar="N",
    help=f"Evidence that makes a call, over all kinds and samples.  [default: {IntervalsSettings.min_support}]",
)
@fragment_size_option
@option("--curves", is_flag=True, help="Also write each interval's probabilities, to curves.tsv.")
@config_option
@run_options
def command(
    min_support: int | None,
    fragment_size: float | None,
    curves: bool,
    settings: Settings,
    options: RunOptions,
    **files: Any,
) -> None:
    """Find breakpoints from read positions alone.

    Discordant pairs, split reads and known sites become probability intervals, which are pooled over all samples.
    It needs no reference and no read bases. Writes calls.vcf.gz and calls.bedpe.
    """
    from destruct.callers.intervals.stage import Files, run_intervals
    from destruct.runtime.run import start_run

    chosen = settings.get(
        IntervalsSections,
        scan=settings.get(ScanSettings, fragment_size=fragment_size),
        intervals=settings.get(IntervalsSettings, min_support=min_support),
    )
    with start_run(options) as run:
        run_intervals(run, Files(**files), chosen, curves)
