"""`destruct complex`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option, run_options
from destruct.cli.samples import library_kind_option, sort_inputs

_EXAMPLES = """\b
Examples:
  destruct complex sample.bam ref.fa -o out
  destruct complex tumour.bam normal.bam ref.fa -o out"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("files", nargs=-1, required=True, type=INPUT_FILE, metavar="BAM [NORMAL] REF")
@option(
    "--paper-rules-only",
    is_flag=True,
    help="Write parts.bed by CleanBreak's published rules, from discordant pairs and depth alone.",
)
@library_kind_option
@config_option
@run_options
def command(
    files: tuple[Path, ...], paper_rules_only: bool, library_kind: str | None, settings: Settings, options: RunOptions
) -> None:
    """Find the structures of complex variants.

    Each event in events.tsv gets a structure, such as ABC -> BCc, and parts.bed lists every interval that is deleted,
    duplicated or inverted. This is `destruct call --with complex`, which has more options.
    """
    if len(files) not in (2, 3):
        raise click.UsageError("Give the reads and then the reference, as in: sample.bam ref.fa")

    from destruct.pipeline.call import run_call
    from destruct.pipeline.job import Job

    changed = settings.changed(
        complex={"paper_rules_only": paper_rules_only or None}, scan={"library_kind": library_kind}
    )
    run_call(Job(files[-1], *sort_inputs(files[:-1], (), (), ()), callers=("complex",), settings=changed), options)
