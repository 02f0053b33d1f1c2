"""`destruct evaluate`."""

from pathlib import Path

import click

from destruct.cli.figures import FIGURE_FILE, check_figure_path
from destruct.cli.options import INPUT_FILE, Command, Settings, config_option, option
from destruct.settings.evaluate import EvaluateSettings


@click.command(
    cls=Command,
    epilog="\b\nExample:\n  destruct evaluate out/calls.vcf.gz sim/truth.bedpe --somatic --ref ref.fa",
)
@click.argument("calls", type=INPUT_FILE)
@click.argument("truth", type=INPUT_FILE)
@option("--somatic", is_flag=True, help="Compare only calls flagged SOMATIC, with the somatic truth.")
@option("--ref", type=INPUT_FILE, metavar="FASTA", help="Also check positions, homology and inserted bases.")
@option("--include", type=INPUT_FILE, metavar="BED", help="Count only junctions with an end in these regions.")
@option("--list", "list_them", is_flag=True, help="Also list each missed junction and each false call.")
@option("--json", "as_json", is_flag=True, help="Print JSON in place of tables.")
@option(
    "--plot",
    type=FIGURE_FILE,
    callback=check_figure_path,
    help="Draw true against false calls at every threshold (.png, .svg or .pdf).",
)
@config_option
def command(
    calls: Path,
    truth: Path,
    somatic: bool,
    ref: Path | None,
    include: Path | None,
    list_them: bool,
    as_json: bool,
    plot: Path | None,
    settings: Settings,
) -> None:
    """Score any caller's VCF against true junctions in BEDPE."""
    import json
    import tempfile

    from destruct.bench.evaluate import evaluate
    from destruct.bench.evaluation_text import describe_evaluation, list_errors
    from destruct.bench.thresholds import plot_curves
    from destruct.errors import InputError
    from destruct.formats.fasta.reference import load_reference
    from destruct.runtime.files import refuse_overwriting, whole_file

    if list_them and as_json:
        raise click.UsageError("Give --list or --json, not both.")
    with tempfile.TemporaryDirectory() as scratch:
        genome = load_reference(ref, scratch).genome if ref else None
        evaluation = evaluate(calls, truth, genome, somatic, include, settings.get(EvaluateSettings))
    if somatic and not evaluation.curves:
        click.echo(f"Warning: no record of {calls} is flagged SOMATIC.", err=True)
    if as_json:
        click.echo(json.dumps(evaluation.summary(), indent=2))
    else:
        click.echo("\n\n".join([*describe_evaluation(evaluation), *([list_errors(evaluation)] if list_them else [])]))
    if plot:
        refuse_overwriting(plot, (calls, truth))
        curves = {f"{curve[0].feature}, {curve[0].records} records": curve for curve in evaluation.curves}
        try:
            with whole_file(plot) as partial:
                plot_curves(curves, len(evaluation.truth), partial)
        except OSError as error:
            raise InputError(plot, f"it cannot be written ({error.strerror})", "Choose another place") from None
