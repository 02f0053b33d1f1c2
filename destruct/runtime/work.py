"""The work folder, which outlives a failed run so that the next can resume."""

import contextlib
import hashlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from destruct.errors import InputError
from destruct.runtime.files import PARTIAL_PREFIX, distrust, folder_size, locked, make_writable_folder
from destruct.runtime.memory import size_text
from destruct.runtime.options import RunOptions
from destruct.runtime.progress import log

RESULTS = "units"
_NAME = "destruct_work"
_MARKER = ".destruct-work"


def work_folder(options: RunOptions) -> Path:
    """A folder of our own, even within `--work-dir`, so that many runs and other files can share that."""
    if options.work_dir is None:
        return options.output.resolve() / _NAME
    suffix = hashlib.sha256(os.fsencode(options.output.resolve())).hexdigest()[:12]
    return options.work_dir.resolve() / f"{_NAME}_{suffix}"


@contextlib.contextmanager
def held_work_folder(options: RunOptions) -> Iterator[Path]:
    """Make and lock the folder. It is removed on success, and on a failure that left nothing to resume from."""
    folder = work_folder(options)
    _make_private(folder)
    _claim(folder, options)
    with locked(folder):
        (folder / RESULTS).mkdir(exist_ok=True)
        for partial in folder.rglob(f"{PARTIAL_PREFIX}*"):
            partial.unlink(missing_ok=True)
        succeeded = False
        try:
            yield folder
            succeeded = True
        finally:
            if not options.keep_work and (succeeded or not any((folder / RESULTS).glob("[!.]*"))):
                _remove(folder)


def require_room(folder: Path, size: float) -> None:
    """What an earlier run left counts towards `size`. A quota cannot be seen from here."""
    disk = shutil.disk_usage(folder)
    room = disk.free + folder_size(folder)
    log.info("Scratch: about %s will be needed in %s", size_text(size), folder)
    if disk.total and size > room:  # some network file systems report no size
        cause = f"this run needs about {size_text(size)} of scratch space, and the disk has room for {size_text(room)}"
        raise InputError(folder, cause, "Free some space, or choose a larger disk with --work-dir")


def _make_private(folder: Path) -> None:
    """It holds a patient's reads, and pickles, which run as code when they are loaded."""
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(0o700)
    except OSError:
        if os.path.lexists(folder):
            _refuse_if_foreign(folder)
    make_writable_folder(folder, "--work-dir")
    with contextlib.suppress(OSError):
        folder.chmod(folder.stat().st_mode & ~0o077)
    if folder.stat().st_mode & 0o077:
        log.warning("%s cannot be made private on its file system; choose another with --work-dir", folder)


def _refuse_if_foreign(folder: Path) -> None:
    owners = (os.geteuid(),)
    if folder.lstat().st_uid not in owners:
        cause = distrust(folder.lstat(), owners)
    else:
        cause = distrust(folder.stat(), owners) if folder.is_dir() else None
    if cause:
        remedy = "Remove it to start afresh, or choose another place with --work-dir"
        raise InputError(folder, f"it is not safe to resume from this work folder, since {cause}", remedy)


def _claim(folder: Path, options: RunOptions) -> None:
    remedy = "Choose another place with --work-dir"
    if not (folder / _MARKER).exists() and any(folder.glob("[!.]*")):
        raise InputError(folder, "the work folder holds files that destruct did not make", remedy)
    for path in options.inputs:
        if path.resolve().is_relative_to(folder):
            raise InputError(path, "this input is in the work folder, which is removed after the run", remedy)
    (folder / _MARKER).touch()


def _remove(folder: Path) -> None:
    """The marker goes last, so that a half-removed folder is still known to be ours."""
    for path in folder.glob("[!.]*"):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
    if not any(folder.glob("[!.]*")):  # NFS keeps files that are still mapped
        shutil.rmtree(folder, ignore_errors=True)
