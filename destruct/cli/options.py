"""The options that commands share."""

import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from destruct.cli.help import Command, Option
from destruct.errors import InputError
from destruct.runtime.memory import parse_size
from destruct.runtime.options import CLUSTER_KINDS, ClusterOptions, RunOptions
from destruct.settings.all import SettingError, Settings

__all__ = ["INPUT_FILE", "Command", "RunOptions", "Settings", "config_option", "option", "run_options"]

Callback = Callable[..., Any]

# The readers check that a file exists, so that a missing one is bad input (exit 1) with a remedy.
INPUT_FILE = click.Path(path_type=Path, readable=False)
_FOLDER = click.Path(path_type=Path, file_okay=False, readable=False)
_COUNT = click.IntRange(min=1)
_PLAIN_FIELDS = ("output", "threads", "max_memory", "work_dir", "keep_work", "quiet", "scheduler")
_CLUSTER_FIELDS = ("queue", "jobs", "cores", "memory", "walltime")


def option(*names: str, group: str = "Options", **attributes: Any) -> Callable[[Callback], Callback]:
    """`click.option`, listed under a heading in the help of a `Command`."""
    return click.option(*names, cls=Option, group=group, **attributes)


def _matching(pattern: str, example: str) -> Callback:
    """These values go into job scripts, so they may hold nothing that a shell would act on."""

    def check(_context: click.Context, _parameter: click.Parameter, value: str | None) -> str | None:
        if value is not None and not re.fullmatch(pattern, value):
            raise click.BadParameter(f"{value!r} is not like {example}")
        return value

    return check


def _memory(_context: click.Context, _parameter: click.Parameter, value: str | None) -> int | None:
    try:
        size = None if value is None else parse_size(value)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    if size == 0:
        raise click.BadParameter("it must be more than 0")
    return size


_running = functools.partial(option, group="Running")
_cluster = functools.partial(option, group="On a cluster")

_RUN_OPTIONS = (
    _running(
        "-o",
        "--output",
        type=_FOLDER,
        default="destruct_out",
        metavar="DIR",
        show_default=True,
        help="Folder for the results.",
    ),
    _running("-t", "--threads", type=_COUNT, metavar="N", help="Threads.  [default: the cores this job is allowed]"),
    _running(
        "--max-memory",
        metavar="SIZE",
        callback=_memory,
        help="Run fewer units at once to keep within this, as 16GB.  [default: the memory this job is allowed]",
    ),
    _running(
        "--work-dir",
        type=_FOLDER,
        metavar="DIR",
        help="Where to keep finished work, from which a killed run resumes.  [default: the output folder]",
    ),
    _running("--keep-work", is_flag=True, help="Keep that work after success, to try other settings quickly."),
    _running("-q", "--quiet", is_flag=True, help="Show only warnings and errors."),
    _cluster("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler."),
    _cluster("--cluster", type=click.Choice(CLUSTER_KINDS), help="Submit worker jobs to this batch system."),
    _cluster(
        "--cluster-queue",
        metavar="NAME",
        callback=_matching(r"\w[\w.,@-]*", "short or all.q"),
        help="Queue or partition.",
    ),
    _cluster("--cluster-jobs", type=_COUNT, metavar="N", help=f"Worker jobs.  [default: {ClusterOptions.jobs}]"),
    _cluster("--cluster-cores", type=_COUNT, metavar="N", help=f"Cores a job.  [default: {ClusterOptions.cores}]"),
    _cluster(
        "--cluster-memory",
        metavar="SIZE",
        callback=_matching(r"(?i)[1-9]\d*(\.\d+)?[MGT](i?B)?", "16GB"),
        help=f"Memory a job.  [default: {ClusterOptions.memory}]",
    ),
    _cluster(
        "--cluster-walltime",
        metavar="H:MM:SS",
        callback=_matching(r"\d+:[0-5]\d:[0-5]\d", "04:00:00"),
        help=f"Time limit of a job.  [default: {ClusterOptions.walltime}]",
    ),
)


def run_options(callback: Callback) -> Callback:
    """Adds -o, --threads, --work-dir and the cluster's options, and passes them as `options: RunOptions`.

    Every file given for a parameter of type `click.Path` counts as an input of the run.
    """

    @functools.wraps(callback)
    def gather(**values: Any) -> Any:
        context = click.get_current_context()
        cluster = _cluster_options(values)
        plain = {name: values.pop(name) for name in _PLAIN_FIELDS}
        command = context.command.callback.__module__.rpartition(".")[2].replace("_", "-")
        inputs = tuple(dict.fromkeys(_input_files(context)))
        if cluster or plain["scheduler"]:  # workers start in folders of their own
            values = {name: _absolute(value) for name, value in values.items()}
        return callback(options=RunOptions(command=command, inputs=inputs, cluster=cluster, **plain), **values)

    decorated: Callback = gather
    for add in reversed(_RUN_OPTIONS):
        decorated = add(decorated)
    return decorated


def _cluster_options(values: dict[str, Any]) -> ClusterOptions | None:
    kind = values.pop("cluster")
    given = {name: value for name in _CLUSTER_FIELDS if (value := values.pop(f"cluster_{name}")) is not None}
    if kind and values["scheduler"]:
        raise click.UsageError("Give --scheduler for a running cluster or --cluster to start one, not both.")
    if given and not kind:
        raise click.UsageError(f"--cluster-{next(iter(given))} needs --cluster.")
    return ClusterOptions(kind, **given) if kind else None


def _absolute(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_absolute, value))
    return value.absolute() if isinstance(value, Path) else value


def _input_files(context: click.Context) -> Iterator[Path]:
    for parameter in context.command.params:
        if isinstance(parameter.type, click.Path) and parameter.type.file_okay:
            value = context.params[parameter.name or ""]
            yield from (Path(path) for path in (value if isinstance(value, tuple) else [value]) if path is not None)


def config_option(callback: Callback) -> Callback:
    """Adds --config, and passes the defaults with its changes as `settings: Settings`."""

    @functools.wraps(callback)
    def load(config: Path | None, **values: Any) -> Any:
        return callback(settings=_read_settings(config) if config else Settings(), **values)

    text = "TOML file of settings to change; `destruct settings` prints them all."
    return option("--config", type=INPUT_FILE, metavar="FILE", help=text)(load)


def _read_settings(path: Path) -> Settings:
    import tomllib

    from destruct.formats.text import read_lines

    try:
        return Settings(tomllib.loads("\n".join(read_lines(path))))
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"this is not valid TOML: {error}", "`destruct settings` prints a valid file") from None
    except SettingError as error:
        raise InputError(path, error.cause, error.remedy) from None
