"""`destruct call`."""

from pathlib import Path
from typing import Any

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.cli.samples import fragment_size_option, library_kind_option, sample_options, sort_inputs
from destruct.pipeline.job import CALLERS, Job
from destruct.settings.resolve import ResolveSettings
from destruct.settings.score import ScoreSettings

_EXAMPLES = """\b
Examples:
  destruct call tumour.bam normal.bam ref.fa -o out
  destruct call sample.cram ref.fa --region chr8:127,000,000-129,000,000
  destruct call --tumour primary.bam --tumour relapse.bam --normal blood.bam ref.fa
  destruct call --sample child.bam --sample mother.bam --sample father.bam ref.fa"""


def _callers(_context: click.Context, _parameter: click.Parameter, values: tuple[str, ...]) -> tuple[str, ...]:
    names = [name.strip() for value in values for name in value.split(",") if name.strip()]
    if unknown := [name for name in names if name not in CALLERS]:
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(CALLERS)}")
    return tuple(names)


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=INPUT_FILE, metavar="TUMOUR [NORMAL] REF")
@sample_options
@option(
    "--region",
    "regions",
    multiple=True,
    metavar="R",
    group="Where",
    help="Only junctions with an end here, as chr1:1,000-2,000. Repeatable.",
)
@option("--include", type=INPUT_FILE, metavar="BED", group="Where", help="Only junctions with an end in these regions.")
@option("--exclude", type=INPUT_FILE, metavar="BED", group="Where", help="No junctions with an end in these regions.")
@option(
    "--min-size",
    type=int,
    metavar="N",
    group="Calling",
    help=f"Shortest event, from 30 up.  [default: {ResolveSettings.min_size}]",
)
@option(
    "--normal-contamination",
    type=float,
    metavar="F",
    group="Calling",
    help=f"Share of tumour cells to allow for in the normal.  [default: {ScoreSettings.normal_contamination}]",
)
@fragment_size_option
@library_kind_option
@option(
    "--panel", type=INPUT_FILE, metavar="BEDPE", group="Calling", help="Filter the junctions in this panel of normals."
)
@option(
    "--evidence",
    multiple=True,
    type=INPUT_FILE,
    metavar="BEDPE",
    group="Calling",
    help="Known or suspected junctions to look for too. Repeatable.",
)
@option(
    "--with",
    "callers",
    multiple=True,
    metavar="NAMES",
    callback=_callers,
    group="Calling",
    help=f"Also run these methods, separated by commas: {', '.join(CALLERS)}.",
)
@option(
    "--genes",
    type=INPUT_FILE,
    metavar="GTF",
    group="Output",
    help="Name the genes at each call, and find fusions. GTF or GFF3.",
)
@option(
    "--elements",
    type=INPUT_FILE,
    metavar="FASTA",
    group="Output",
    help="Name insertions after these mobile elements.  [default: the reference's Alu, L1 and SVA]",
)
@option("--breakends-only", is_flag=True, group="Output", help="Write every call as BND records.")
@option("--evidence-bam", is_flag=True, group="Output", help="Write the supporting reads to evidence.bam.")
@option("--no-report", is_flag=True, group="Output", help="Do not write report.html.")
@config_option
@run_options
def command(
    files: tuple[Path, ...],
    min_size: int | None,
    normal_contamination: float | None,
    fragment_size: float | None,
    no_report: bool,
    settings: Settings,
    options: RunOptions,
    **chosen: Any,
) -> None:
    """Find the structural variants in a tumour or any sample.

    The inputs are sorted BAM or CRAM files, and REF is the FASTA that they were aligned to. With a normal, calls
    that it lacks are flagged SOMATIC. With one input, none are.
    """
    changed = settings.changed(
        scan={"fragment_size": fragment_size, "library_kind": chosen.pop("library_kind")},
        resolve={"min_size": min_size},
        score={"normal_contamination": normal_contamination},
    )
    inputs = sort_inputs(files[:-1], chosen.pop("tumours"), chosen.pop("normals"), chosen.pop("samples"))
    job = Job(files[-1], *inputs, report=not no_report, settings=changed, **chosen)

    from destruct.pipeline.call import run_call

    run_call(job, options)
