"""`destruct plot`."""

from pathlib import Path

import click

from destruct.cli.figures import FIGURE_FILE, check_figure_path
from destruct.cli.options import INPUT_FILE, Command, option


@click.command(cls=Command, epilog="\b\nExample:\n  destruct plot destruct_out sv12 -o sv12.pdf")
@click.argument("folder", type=INPUT_FILE, metavar="DIR")
@click.argument("name", metavar="CALL_ID")
@option(
    "-o",
    "--output",
    type=FIGURE_FILE,
    callback=check_figure_path,
    help="Ending in .svg, .png or .pdf.  [default: CALL_ID.svg]",
)
def command(folder: Path, name: str, output: Path | None) -> None:
    """Draw one call's depth, reads and sequence.

    DIR is the output folder of `destruct call`, and CALL_ID is as in the VCF. The reads and the reference are not
    needed. PNG and PDF need the `plot` extra.
    """
    from destruct.errors import InputError
    from destruct.report.export import write_svg, write_with_matplotlib
    from destruct.report.figure import draw_call
    from destruct.report.saved import load_results, require_call
    from destruct.runtime.files import whole_file

    results = load_results(folder)
    call = require_call(results, name)
    output = output or Path(f"{call.name}.svg")
    write = write_svg if output.suffix.lower() == ".svg" else write_with_matplotlib
    try:
        with whole_file(output) as partial:
            write(draw_call(call, results.call_set.samples, results.views), partial)
    except OSError as error:
        raise InputError(output, f"it cannot be written ({error.strerror})", "Choose another place with -o") from None
    click.echo(output)
