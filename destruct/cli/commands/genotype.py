"""`destruct genotype`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.cli.samples import Paths, fragment_size_option, sample_options, sort_inputs
from destruct.pipeline.job import Job

_EXAMPLES = """\b
Examples:
  destruct genotype known.vcf.gz child.bam mother.bam father.bam ref.fa -o out
  destruct genotype primary/calls.vcf.gz --tumour plasma.bam --normal blood.bam ref.fa"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("sites", type=INPUT_FILE)
@click.argument("files", nargs=-1, required=True, type=INPUT_FILE, metavar="BAM... REF")
@sample_options
@fragment_size_option
@option("--breakends-only", is_flag=True, group="Output", help="Write every site as BND records.")
@config_option
@run_options
def command(
    sites: Path,
    files: Paths,
    tumours: Paths,
    normals: Paths,
    samples: Paths,
    fragment_size: float | None,
    breakends_only: bool,
    settings: Settings,
    options: RunOptions,
) -> None:
    """Count the reads for known junctions in each sample.

    SITES is a VCF from any caller, or a BEDPE. Every site is reported, whether or not any read supports it.
    """
    inputs = sort_inputs((), tumours, normals, files[:-1] + samples)
    changed = settings.changed(scan={"fragment_size": fragment_size})
    job = Job(files[-1], *inputs, breakends_only=breakends_only, settings=changed)

    from destruct.pipeline.genotype import run_genotype

    run_genotype(sites, job, options)
