"""`destruct unbalanced`."""

import os
from pathlib import Path
from typing import Any

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.settings.unbalanced import UnbalancedSettings

_DEFAULTS = UnbalancedSettings()

_EXAMPLES = """\b
Examples:
  destruct unbalanced tumour_1.fq.gz,tumour_2.fq.gz normal.bam -o out
  destruct unbalanced --plan --depth 100 --read-length 120 --error-rate 0.01"""


class _Files(click.Path):
    """Paths joined by commas, unless the whole is the name of a file."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        names = [value] if os.path.exists(value) else [name for name in value.split(",") if name]
        return tuple(map(Path, names))


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("target", type=_Files(), required=False, metavar="TARGET")
@click.argument("control", type=_Files(), required=False, metavar="CONTROL")
@option("--ref", type=INPUT_FILE, metavar="FASTA", help="Also place the clusters on this reference. CRAM needs it.")
@option(
    "--subread-length",
    group="Method",
    type=int,
    metavar="BP",
    help=f"Bases in a subread.  [default: {_DEFAULTS.subread_length}]",
)
@option(
    "-d",
    "--distance",
    group="Method",
    type=int,
    metavar="D",
    help=f"Edit distance of neighbours.  [default: {_DEFAULTS.distance}]",
)
@option(
    "-M",
    "--min-degree",
    group="Method",
    type=int,
    metavar="M",
    help="Least degree of an unbalanced subread; lower it for subclones.  [default: from the theory]",
)
@option(
    "--max-ratio",
    group="Method",
    type=float,
    metavar="TAU",
    help=f"Greatest ratio of the other sample's degree to that.  [default: {_DEFAULTS.max_ratio}]",
)
@option(
    "--plan",
    group="Theory",
    is_flag=True,
    help="Read nothing; print the degrees, T_m and F_m for the next three options.",
)
@option("--depth", group="Theory", type=float, metavar="X", help="Read depth.  [default: estimated]")
@option("--error-rate", group="Theory", type=float, metavar="E", help="Share of wrong bases.  [default: estimated]")
@option("--read-length", group="Theory", type=click.IntRange(1, 1000), metavar="BP", help="Read length, for --plan.")
@option(
    "--memory",
    group="Running",
    type=float,
    metavar="GB",
    help=f"Memory for counting subreads; more of them are counted in turns.  [default: {_DEFAULTS.memory:g}]",
)
@config_option
@run_options
def command(
    target: tuple[Path, ...] | None,
    control: tuple[Path, ...] | None,
    ref: Path | None,
    plan: bool,
    read_length: int | None,
    settings: Settings,
    options: RunOptions,
    **changes: float | None,
) -> None:
    """Find breakpoint reads without a reference.

    Reports clusters of reads whose sequence is common in one sample and missing from the other (SlideSort-BPR).
    TARGET and CONTROL are FASTQ, FASTA, BAM, CRAM or SAM files; join several with commas. It suits small genomes
    and regions, up to about 50 Mb at 100x.
    """
    chosen = settings.get(UnbalancedSettings, **changes)
    if plan:
        if target:
            raise click.UsageError("--plan reads no files. A run prints the same figures for its own reads.")
        _print_plan(read_length, chosen)
        return
    if not target or not control:
        raise click.UsageError("Give TARGET and CONTROL, or --plan.")
    if read_length is not None:
        raise click.UsageError("--read-length is for --plan. To cut reads differently, use --subread-length.")

    from destruct.callers.unbalanced.job import compare_files

    compare_files(target, control, ref, chosen, settings, options)


def _print_plan(read_length: int | None, settings: UnbalancedSettings) -> None:
    if settings.depth is None or settings.error_rate is None or read_length is None:
        raise click.UsageError("--plan needs --depth, --read-length and --error-rate.")
    if read_length < settings.subread_length:
        raise click.UsageError(f"Reads of {read_length} bases need a --subread-length of no more than that.")

    from destruct.callers.unbalanced.plan import plan_lines

    click.echo("\n".join(plan_lines(settings.depth, read_length, settings.error_rate, settings)))
