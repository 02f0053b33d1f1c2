"""The options that say which input is which, shared by `call` and `genotype`."""

from pathlib import Path

import click

from destruct.cli.options import INPUT_FILE, Callback, option

Paths = tuple[Path, ...]

fragment_size_option = option(
    "--fragment-size", type=float, metavar="N", group="Calling", help="Mean fragment length.  [default: measured]"
)
library_kind_option = option(
    "--library-kind",
    type=click.Choice(("auto", "shotgun", "amplicon", "single-primer")),
    metavar="KIND",
    group="Calling",
    help="shotgun, amplicon or single-primer.  [default: learnt for each library]",
)


def sample_options(callback: Callback) -> Callback:
    for *names, text in (
        ("--sample", "samples", "An input with no tumour/normal contrast, as in a family. Repeatable."),
        ("--normal", "normals", "A normal of the same patient. Repeatable."),
        ("--tumour", "--tumor", "tumours", "A tumour of the same patient. Repeatable."),
    ):
        callback = option(*names, multiple=True, type=INPUT_FILE, metavar="BAM", group="More inputs", help=text)(
            callback
        )
    return callback


def sort_inputs(given: Paths, tumours: Paths, normals: Paths, samples: Paths) -> tuple[Paths, Paths, Paths]:
    """Tumours, normals and other samples, from the options and the files `given` by position."""
    if len(given) > 2:
        raise click.UsageError(
            "Give at most TUMOUR NORMAL REF; name further inputs with --tumour, --normal or --sample."
        )
    if len(given) == 1 and not tumours and not normals:
        return (), (), given + samples
    tumours, normals = given[:1] + tumours, given[1:] + normals
    if not (tumours or normals or samples):
        raise click.UsageError("Give the reads and then the reference, as in: tumour.bam normal.bam ref.fa")
    if samples and (tumours or normals):
        raise click.UsageError("--sample is for studies without tumours and normals; use --tumour or --normal here.")
    if normals and not tumours:
        raise click.UsageError("A normal needs a tumour. To call germline samples, use --sample.")
    return tumours, normals, samples
