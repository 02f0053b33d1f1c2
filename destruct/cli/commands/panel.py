"""`destruct panel`."""

from pathlib import Path

import click

from destruct.cli.options import Command, Settings, config_option, option
from destruct.settings.panel import PanelSettings

_EXAMPLE = """\b
Example:
  destruct panel results/patient* -o panel.bedpe
  destruct call tumour.bam ref.fa --panel panel.bedpe"""


@click.command(cls=Command, epilog=_EXAMPLE)
@click.argument("results", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DIR|VCF...")
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    default="panel.bedpe",
    metavar="FILE",
    show_default=True,
    help="The BEDPE file to write.",
)
@option(
    "--min-normals",
    type=int,
    metavar="N",
    help=f"People who must have a junction.  [default: {PanelSettings.min_normals}]",
)
@config_option
def command(results: tuple[Path, ...], output: Path, min_normals: int | None, settings: Settings) -> None:
    """Build a panel of normals from earlier results.

    Each DIR is an output folder of `destruct call`, of which only normals and germline samples are used. Each VCF
    holds any caller's calls on normals. The score column gives the number of people with each junction.
    """
    from destruct.pipeline.panel import build_panel

    junctions, people = build_panel(results, output, settings.get(PanelSettings, min_normals=min_normals))
    click.echo(f"Wrote {junctions:,} junctions from {people:,} normals to {output}", err=True)
