"""The output folder: one run's results replace another's whole, and a user's own files stay.

A run writes into a hidden staging folder. Renaming that folder commits the run; its files are then moved out, the
main result last. If the run is killed between those steps, the next one finishes the move.
"""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from destruct.errors import InputError
from destruct.runtime.files import flush_to_disk, locked, make_writable_folder, refuse_overwriting, whole_file

LOG = "destruct.log"
SUMMARY = "summary.json"
CALLS = "calls.vcf.gz"

_STAGING = ".destruct-staging"
_COMMITTED = ".destruct-committed"
_MANIFEST = ".destruct-outputs"  # the command whose results these are, and their names


def prepare_staging(folder: Path, command: str, inputs: tuple[Path, ...]) -> Path:
    """Check a locked output folder before any work is done, and give an empty folder for the results."""
    _move_committed(folder)
    earlier_command, earlier = _read_manifest(folder)
    if earlier_command != command and any((folder / name).exists() for name in earlier):
        raise InputError(
            folder, f"it holds the results of `destruct {earlier_command}`", "Choose another folder with -o"
        )
    _check_replaceable(folder, [LOG, SUMMARY, CALLS, *earlier], inputs)
    discard_staging(folder)
    (folder / _STAGING).mkdir()
    return folder / _STAGING


def discard_staging(folder: Path) -> None:
    shutil.rmtree(folder / _STAGING, ignore_errors=True)


def publish(folder: Path, command: str, inputs: tuple[Path, ...]) -> None:
    staging = folder / _STAGING
    names = sorted(os.listdir(staging))
    _check_replaceable(folder, names, inputs)
    _write_manifest(staging, command, names)
    for path in staging.rglob("*"):  # a network file system may report a full disk only now
        if path.is_file():
            flush_to_disk(path)
    staging.rename(folder / _COMMITTED)
    _move_committed(folder)


@contextlib.contextmanager
def added_output(folder: Path, name: str) -> Iterator[Path]:
    """Gives a path to write, which joins a finished run's results as `name` and is replaced along with them."""
    make_writable_folder(folder, "a copy of the results")
    with locked(folder), whole_file(folder / name) as path:
        yield path
        command, names = _read_manifest(folder)
        if names and name not in names:
            _write_manifest(folder, command, [*names, name])


def _check_replaceable(folder: Path, names: list[str], inputs: tuple[Path, ...]) -> None:
    earlier = _read_manifest(folder)[1]
    for name in names:
        refuse_overwriting(folder / name, inputs)
        if (folder / name).is_dir() and name not in earlier:
            raise InputError(folder / name, "a folder has the name of an output", "Move it, or choose another -o")


def _move_committed(folder: Path) -> None:
    """Every step can be repeated, and `calls.vcf.gz` and the summary are absent for as long as the rest is mixed."""
    committed = folder / _COMMITTED
    if not committed.is_dir():
        return
    if (committed / _MANIFEST).exists():
        for name in reversed(_main_last({*_read_manifest(folder)[1], *_read_manifest(committed)[1]})):
            _remove(folder / name)
        os.replace(committed / _MANIFEST, folder / _MANIFEST)
    for name in _main_last(set(os.listdir(committed))):
        os.replace(committed / name, folder / name)
    committed.rmdir()


def _main_last(names: set[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == CALLS, name == SUMMARY, name))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _read_manifest(folder: Path) -> tuple[str, list[str]]:
    try:
        manifest = json.loads((folder / _MANIFEST).read_text())
        names = [name for name in manifest["files"] if name not in ("", ".", "..") and os.sep not in name]
        return manifest["command"], names
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return "", []


def _write_manifest(folder: Path, command: str, names: list[str]) -> None:
    with whole_file(folder / _MANIFEST) as path:
        path.write_text(json.dumps({"command": command, "files": names}))
