"""Large files made from an input, such as the recoded reference, which runs share in a cache of bounded size.

Each is named by the content of its input. A link, named by the input's place and times, saves reading that again.
"""

import contextlib
import fcntl
import hashlib
import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from destruct.errors import DestructError
from destruct.runtime.caches import main_folder, private_subfolder
from destruct.runtime.files import PARTIAL_PREFIX, whole_file
from destruct.runtime.progress import log

LIMIT_VARIABLE = "DESTRUCT_REFERENCE_CACHE_GB"

_DEFAULT_GIGABYTES = 10
_SMALLEST_INPUT = 1 << 20  # less is made again in no time
_SECONDS_IN_USE = 2 * 24 * 3600  # a run on another node may still be reading a file that was used so lately
_SECONDS_ABANDONED = 3600
_LINK, _LOCK = ".link", ".lock"


def shared_file(source: Path, kind: str, size: int, write: Callable[[BinaryIO], object]) -> Path | None:
    """The file that `write` makes from `source`, of about `size` bytes; None if the cache cannot hold it.

    `kind` ends its name, and must change with anything else that its content depends on.
    """
    limit, home = _limit(), main_folder()
    if not (home and size <= limit and os.access(home, os.W_OK)) or source.stat().st_size < _SMALLEST_INPUT:
        return None
    if (folder := private_subfolder("references")) is None:
        return None
    try:
        path = folder / f"{_content_name(source, folder)}.{kind}"
        if not path.exists():
            with _one_at_a_time(folder):
                if not (path.exists() or _make(path, size, limit, write)):
                    return None
        os.utime(path)
    except OSError as error:
        log.info("%s is not cached in %s (%s), so it goes in the work folder", source, folder, error.strerror or error)
        return None
    return path


def _limit() -> float:
    text = os.environ.get(LIMIT_VARIABLE) or str(_DEFAULT_GIGABYTES)
    try:
        return float(text) * 1e9
    except ValueError:
        raise DestructError(f"{LIMIT_VARIABLE} is {text!r}. Give a number of gigabytes, or 0 for no cache.") from None


def _content_name(source: Path, folder: Path) -> str:
    status = source.stat()
    identity = os.path.realpath(source), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    link = folder / f"{hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]}{_LINK}"
    with contextlib.suppress(OSError):
        return os.readlink(link)
    with source.open("rb") as handle:
        name = hashlib.file_digest(handle, "sha256").hexdigest()[:32]
    with contextlib.suppress(OSError):
        link.symlink_to(name)
    return name


@contextlib.contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """So that a cohort's jobs do not each write a copy. Without locks they do, and the last renamed stays."""
    with (folder / _LOCK).open("a") as handle:
        with contextlib.suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _make(path: Path, size: int, limit: float, write: Callable[[BinaryIO], object]) -> bool:
    if not _make_room(path.parent, limit - size) or shutil.disk_usage(path.parent).free < 2 * size:
        log.info("The cache %s has no room for the reference, so it goes in the work folder", path.parent)
        return False
    with whole_file(path, durable=True) as partial, partial.open("wb") as out:
        write(out)
    log.info("The reference is kept for later runs in %s, which is safe to delete between runs", path.parent)
    return True


def _make_room(folder: Path, most: float) -> bool:
    """Remove what killed runs left, and then the files longest unused, until at most `most` bytes stay."""
    now, kept = time.time(), []
    for modified, size, path in sorted(
        (each.lstat().st_mtime, each.lstat().st_size, each) for each in folder.iterdir()
    ):
        is_abandoned = path.name.startswith(PARTIAL_PREFIX) and now - modified > _SECONDS_ABANDONED
        if is_abandoned or (path.suffix == _LINK and now - modified > _SECONDS_IN_USE):
            path.unlink(missing_ok=True)
        elif path.suffix != _LINK and path.name != _LOCK:
            kept.append((modified, size, path))
    total = sum(size for _, size, _ in kept)
    for modified, size, path in kept:
        if total > most and now - modified > _SECONDS_IN_USE:
            path.unlink(missing_ok=True)
            total -= size
    return total <= most
