"""The Python interface: run a call, and read its results. Nothing outside this module is public."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from destruct.errors import DestructError, InputError
from destruct.model.calls import AlleleCounts, Call, CallSet, Sample
from destruct.model.junction import BreakEnd, Junction
from destruct.pipeline.job import CALLERS, Job
from destruct.runtime.options import RunOptions
from destruct.settings.all import Settings

__all__ = [
    "AlleleCounts",
    "BreakEnd",
    "Call",
    "CallSet",
    "DestructError",
    "InputError",
    "Junction",
    "Sample",
    "call",
    "read_results",
]

_Path = str | os.PathLike[str]


def call(
    tumour: _Path | Sequence[_Path],
    normal: _Path | Sequence[_Path] | None,
    reference: _Path,
    *,
    output: _Path = "destruct_out",
    threads: int | None = None,
    regions: Sequence[str] = (),
    genes: _Path | None = None,
    elements: _Path | None = None,
    callers: Sequence[str] = (),
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    report: bool = True,
    quiet: bool = False,
) -> CallSet:
    """Do what `destruct call` does, and return the calls that it wrote into `output`.

    Without a normal, the inputs are genotyped and nothing is flagged somatic. `callers` are as for `--with`, and
    `settings` as in a `--config` file: `{"resolve": {"min_size": 30}}`. Bad input raises `DestructError`.
    """
    from destruct.pipeline.call import run_call

    cases, normals = _paths(tumour), _paths(normal)
    if not cases:
        raise DestructError("No reads were given. Pass at least one BAM or CRAM file as `tumour`.")
    if unknown := [name for name in _listed(callers) if name not in CALLERS]:
        raise DestructError(f"There is no caller {unknown[0]!r}. Choose from {', '.join(CALLERS)}.")
    job = Job(
        reference=Path(reference),
        tumours=cases if normals else (),
        normals=normals,
        samples=() if normals else cases,
        regions=_listed(regions),
        genes=None if genes is None else Path(genes),
        elements=None if elements is None else Path(elements),
        callers=_listed(callers),
        report=report,
        settings=Settings(settings),
    )
    inputs = (*cases, *normals, job.reference, *_paths(genes), *_paths(elements))
    run_call(job, RunOptions(Path(output), inputs=inputs, threads=threads, quiet=quiet))
    return read_results(output)


def read_results(folder: _Path) -> CallSet:
    """The calls in an output folder. Positions count from 0."""
    from destruct.formats.results.calls import read_calls

    return read_calls(Path(folder))


def _listed(values: Any) -> tuple[Any, ...]:
    return () if values is None else (values,) if isinstance(values, str | os.PathLike) else tuple(values)


def _paths(values: _Path | Sequence[_Path] | None) -> tuple[Path, ...]:
    return tuple(map(Path, _listed(values)))
