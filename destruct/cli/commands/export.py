"""`destruct export`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Command, option

_TOOLS = ("purple", "purple-gridss", "sigprofiler", "multiqc")
_EXAMPLES = """\b
Examples:
  destruct export destruct_out --for purple
  destruct export patient1 --for sigprofiler -o cohort_bedpe"""


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("results", type=INPUT_FILE, metavar="DIR")
@option("--for", "tool", type=click.Choice(_TOOLS, case_sensitive=False), required=True, help="The tool to write for.")
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="FOLDER",
    help="Where to write; several runs may share one.  [default: DIR/TOOL]",
)
@option("--ref", type=INPUT_FILE, metavar="FASTA", help="For PURPLE: also measure inexact homology.")
def command(results: Path, tool: str, output: Path | None, ref: Path | None) -> None:
    """Write results for PURPLE and LINX, SigProfiler or MultiQC.

    DIR is the output folder of `destruct call`. The reads are not needed. `purple` stands in for ESVEE, and
    `purple-gridss` for GRIDSS and GRIPSS. This prints the paths of the files.
    """
    if ref and not tool.startswith("purple"):
        raise click.UsageError(f"--ref does not go with --for {tool}.")

    from destruct.export.stage import export

    for path in export(results, tool, output or results / tool, ref):
        click.echo(path)
