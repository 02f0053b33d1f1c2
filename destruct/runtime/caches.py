"""The folders in which runs keep things for later runs. Kernels are run as code, so others must not write there."""

import contextlib
import os
import stat
import tempfile
from functools import cache
from pathlib import Path

from destruct.runtime.files import distrust
from destruct.runtime.progress import log

_OVERFLOW_USER = 65534


@cache
def main_folder() -> Path | None:
    """The one that the user named, or else the one in their home; None if it cannot be made or trusted."""
    chosen = os.environ.get("DESTRUCT_CACHE_DIR")
    folder = Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "destruct")
    if not (chosen or folder.is_absolute()):
        return None
    # A named folder can be read by all, so that one filled while a container is built serves whoever runs it.
    return _trusted(folder.absolute(), 0o755 if chosen else 0o700)


@cache
def cache_folders() -> tuple[Path, ...]:
    """Where kernels are looked for. They are saved in the first that can be written to."""
    folders = [main_folder()]
    if not (folders[0] and os.access(folders[0], os.W_OK)):
        with contextlib.suppress(OSError):  # there may be no temporary folder either
            spare = Path(tempfile.gettempdir()) / f"destruct-{os.getuid()}"
            folders.append(None if spare.is_symlink() else _trusted(spare, 0o700))
    return tuple(filter(None, folders))


def writable_folder() -> Path | None:
    return next((folder for folder in cache_folders() if os.access(folder, os.W_OK)), None)


def private_subfolder(name: str) -> Path | None:
    folder = writable_folder()
    return folder and _trusted(folder / name, 0o700)


def read_trusted(path: Path) -> bytes:
    """A cached file, checked once it is open, so that it cannot be swapped in between."""
    with path.open("rb") as handle:
        if cause := _doubt(handle.fileno()):
            raise PermissionError(f"{path}: {cause}")
        return handle.read()


def make_unwritable_by_others(path: Path) -> None:
    path.chmod(stat.S_IMODE(path.stat().st_mode) & ~(stat.S_IWGRP | stat.S_IWOTH))


def _trusted(folder: Path, mode: int) -> Path | None:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
        cause = _doubt(folder)
    except OSError:
        return None
    if cause:
        log.warning(
            "The cache %s is not used, since %s. Name a folder of your own in DESTRUCT_CACHE_DIR", folder, cause
        )
    return None if cause else folder


def _doubt(file: Path | int) -> str | None:
    """What root owns is trusted too, and so is a read-only image, whose owner a container may show as nobody."""
    status = os.stat(file)
    is_image = status.st_uid == _OVERFLOW_USER and os.statvfs(file).f_flag & os.ST_RDONLY
    return distrust(status, owners=(os.geteuid(), 0, *([_OVERFLOW_USER] if is_image else [])))
