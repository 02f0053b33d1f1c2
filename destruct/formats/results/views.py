"""views.npz: what the report, the figures and `explain` need of a run beside its tables.

It is a numpy archive of plain arrays, laid out in docs/report.md. Later releases must go on reading it: a reader
ignores members that it does not know, and any other change takes a new `FORMAT_VERSION`.
"""

import json
import zipfile
import zlib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from destruct.errors import InputError
from destruct.model.arrays import Bytes, Int32s, Ints
from destruct.model.calls import Call, CallSet

VIEWS = "views.npz"
FORMAT_VERSION = 1

LOW_QUALITY, NOT_INCLUDED, EXCLUDED = 1, 2, 4  # bits of `dropped_reasons`

Depths = NDArray[np.float16]  # NaN where nothing was read

_AS_WRITTEN = "Use the folder as `destruct call` wrote it"


@dataclass(frozen=True)
class Views:
    """Row `i` of an array by call is call number `i + 1`. Positions are 0-based, and intervals half-open.

    A place *on the allele* counts from the first base after the first end, reading towards the second.
    """

    about: dict[str, Any]
    positions: Ints  # [call, end]; -1 for no end
    frames: Int32s  # [call]: bases drawn on each side, bases between the ends, and where the allele leaves each locus
    fragment_starts: Ints  # offsets into `fragments` for each call's samples in turn
    fragments: Int32s  # [fragment]: on the allele, begin and end of the forward and the reverse read; 1 if split
    allele_depth: Depths  # [call, end, sample, bin]: the reference's depth under the drawn bases, along the allele
    windows: Ints  # [call, end]: start and end of a stretch of the reference; on one contig the two adjoin
    window_depth: Depths  # [call, end, sample, bin]
    flanks: Bytes  # [call, end, base]: letters of the reference along the allele, with the break in the middle
    genome_windows: Ints  # [window]: contig number, start, end
    genome_depth: Depths  # [window, sample]
    dropped_ends: Int32s  # [junction, end]: contig number, position, side as 1 or -1; the side is 0 for no end
    dropped_quality: NDArray[np.float16]
    dropped_fragments: Int32s  # [junction, sample, spanning or split]
    dropped_reasons: Bytes
    included: Ints  # [interval]: contig number, start, end; none if the run was not restricted
    excluded: Ints


_ARRAYS = [field.name for field in fields(Views) if field.name != "about"]


def end_positions(calls: tuple[Call, ...]) -> Ints:
    junctions = (call.junction for call in calls)
    pairs = [(each.first.position, each.second.position if each.second else -1) for each in junctions]
    return np.array(pairs, np.int64).reshape(-1, 2)


def write_views(folder: Path, views: Views) -> None:
    about = json.dumps({"format_version": FORMAT_VERSION, **views.about}, separators=(",", ":"))
    arrays = {"about": np.frombuffer(about.encode(), np.uint8), **{name: getattr(views, name) for name in _ARRAYS}}
    # As `np.savez_compressed`, which cannot be told to compress quickly.
    with zipfile.ZipFile(folder / VIEWS, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_views(folder: Path, call_set: CallSet) -> Views:
    """The views of these calls, which may be only some of the run's."""
    path = folder / VIEWS
    if not path.is_file():
        raise InputError(folder, f"it has no {VIEWS}", "Give the whole output folder of `destruct call`")
    try:
        with zipfile.ZipFile(path) as archive:
            about = json.loads(_member(archive, "about").tobytes())
            if (version := about.pop("format_version")) > FORMAT_VERSION:
                cause = f"a newer destruct wrote it (format {version}; this one reads up to {FORMAT_VERSION})"
                raise InputError(path, cause, "Upgrade destruct")
            views = Views(about, **{name: _member(archive, name) for name in _ARRAYS})
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError) as error:
        raise InputError(path, f"it cannot be read ({error})", _AS_WRITTEN) from None
    rows = np.array([call.number - 1 for call in call_set.calls], np.int64)
    if (
        views.allele_depth.shape[2:3] != (len(call_set.samples),)
        or not ((rows >= 0) & (rows < len(views.positions))).all()
        or not np.array_equal(views.positions[rows], end_positions(call_set.calls))
    ):
        raise InputError(path, "it is not from the same run as the calls beside it", _AS_WRITTEN)
    return views


def _member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)
