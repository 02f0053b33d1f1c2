"""`destruct explain`."""

import os
from itertools import chain
from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, Settings, config_option, option
from destruct.settings.report import ExplainSettings

_EXAMPLES = """\b
Examples:
  destruct explain destruct_out chr8:127,735,434
  destruct explain destruct_out chr8:127,735,000-127,742,000 --no-reads
  destruct explain destruct_out manta.vcf.gz
  destruct explain destruct_out manta.vcf.gz --site MantaDEL:7:0:1:0:0:0"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("folder", type=INPUT_FILE, metavar="DIR")
@click.argument("region", metavar="REGION|SITES")
@option("--site", metavar="ID", help="Explain both ends of this record of SITES.")
@option("--no-reads", is_flag=True, help="Answer from DIR alone, without looking at the inputs again.")
@config_option
def command(folder: Path, region: str, site: str | None, no_reads: bool, settings: Settings) -> None:
    """Say why a variant was missed, or was called.

    DIR is the output folder of `destruct call`. REGION is a position, a range or a call's name. This lists the
    calls there and the junctions that were dropped. If the run's inputs are still in place, it also shows what the
    reads there point to, and the stage and rule by which each candidate was lost.

    SITES is another caller's VCF, or a BEDPE file. This says in one line what the run has for each of its junctions.
    """
    from destruct.pipeline.compare import compare_sites, regions_of_site
    from destruct.pipeline.explain import explain

    chosen, regions = settings.get(ExplainSettings), [region]
    if site is not None:
        regions = regions_of_site(folder, Path(region), site)
    elif os.path.isfile(region):
        click.echo("\n".join(compare_sites(folder, Path(region), chosen)))
        return
    for number, each in enumerate(regions):
        for line in chain([""] * bool(number), explain(folder, each, chosen, not no_reads)):
            click.echo(line)
