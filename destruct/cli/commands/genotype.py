"""`destruct genotype`."""

from pathlib import Path
from typing import Any

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.cli.samples import Paths, fragment_size_option, library_kind_option, sample_options, sort_inputs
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
@library_kind_option
@option("--breakends-only", is_flag=True, group="Output", help="Write every site as BND records.")
@config_option
@run_options
def command(sites: Path, files: Paths, settings: Settings, options: RunOptions, **chosen: Any) -> None:
    """Count the reads for known junctions in each sample.

    SITES is a VCF from any caller, or a BEDPE. Every site is reported, whether or not any read supports it.
    Records that cannot be typed are listed in untyped.tsv, each with the reason.
    """
    inputs = sort_inputs((), chosen["tumours"], chosen["normals"], files[:-1] + chosen["samples"])
    changed = settings.changed(scan={name: chosen[name] for name in ("fragment_size", "library_kind")})
    job = Job(files[-1], *inputs, breakends_only=chosen["breakends_only"], settings=changed)

    from destruct.pipeline.genotype import run_genotype

    run_genotype(sites, job, options)
