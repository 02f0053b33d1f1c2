"""What the options that name a figure share."""

from pathlib import Path

import click

from destruct.formats.urls import url_error

FIGURE_FILE = click.Path(path_type=Path, dir_okay=False)

_ENDINGS = (".svg", ".png", ".pdf")


def check_figure_path(_context: click.Context, _parameter: click.Parameter, path: Path | None) -> Path | None:
    if path and (refusal := url_error(path)):
        raise refusal
    if path and path.suffix.lower() not in _ENDINGS:
        raise click.BadParameter(f"the name must end in one of {', '.join(_ENDINGS)}")
    if path and not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {path.parent}")
    return path
