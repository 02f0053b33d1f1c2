"""Files that appear whole or not at all, and folders that one run holds at a time."""

import contextlib
import errno
import fcntl
import os
import stat
from collections.abc import Container, Iterator
from pathlib import Path

from destruct.errors import InputError

PARTIAL_PREFIX = ".partial-"
_LOCK = ".destruct.lock"


@contextlib.contextmanager
def whole_file(path: Path, durable: bool = False) -> Iterator[Path]:
    """Gives a path to write, with the same ending as `path`, that replaces `path` if the block succeeds.

    A `durable` file is whole even after a power cut, at the cost of waiting for the disk.
    """
    partial = path.with_name(f"{PARTIAL_PREFIX}{os.urandom(6).hex()}-{path.name[-100:]}")
    try:
        yield partial
        if durable:
            flush_to_disk(partial)
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def flush_to_disk(path: Path) -> None:
    with path.open("rb") as handle:
        os.fsync(handle.fileno())


def refuse_overwriting(output: Path, inputs: tuple[Path, ...]) -> None:
    for path in inputs:
        if output.exists() and path.exists() and output.samefile(path):
            raise InputError(path, "this input would be replaced by an output", "Choose another place for the output")


def make_writable_folder(folder: Path, option: str) -> None:
    remedy = f"Choose another folder with {option}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(folder, "this is a file, not a folder", remedy) from None
    except OSError as error:
        raise InputError(folder, f"the folder cannot be made ({error.strerror})", remedy) from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(folder, "the folder cannot be written to", remedy)


def distrust(status: os.stat_result, owners: Container[int]) -> str | None:
    """Why someone else could have put their own code in a file or folder; None if nobody could."""
    if status.st_uid not in owners:
        return f"another user owns it (user {status.st_uid})"
    return "other users can write to it" if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None


def folder_size(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(OSError):
                total += os.lstat(os.path.join(parent, name)).st_size
    return total


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other runs. The system frees the lock however the process ends."""
    path = folder / _LOCK
    while True:
        with path.open("a+") as handle:
            handle.seek(0)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise _in_use(folder, handle.read(200), "Wait for it to end, or choose another folder") from None
            except OSError as error:
                if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                    raise
                path.unlink(missing_ok=True)
                break
            if not _still_named(handle.fileno(), path):  # its last holder removed it after we opened it
                continue
            try:
                with contextlib.suppress(OSError):  # the name is a courtesy, and the disk may be full
                    handle.truncate(0)
                    os.write(handle.fileno(), _this_process().encode())
                yield
            finally:
                path.unlink(missing_ok=True)
            return
    with _locked_by_link(folder):
        yield


@contextlib.contextmanager
def _locked_by_link(folder: Path) -> Iterator[None]:
    """For file systems without locks, such as Lustre mounted without `flock`. A killed run leaves the link behind."""
    link = folder / f"{_LOCK}-holder"
    try:
        link.symlink_to(_this_process())
    except FileExistsError:
        raise _in_use(folder, os.readlink(link), f"If that run has ended, remove {link}") from None
    try:
        yield
    finally:
        link.unlink(missing_ok=True)


def _still_named(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _this_process() -> str:
    return f"process {os.getpid()} on {os.uname().nodename}"


def _in_use(folder: Path, holder: str, remedy: str) -> InputError:
    return InputError(folder, f"another run of destruct is using this folder ({holder or 'just starting'})", remedy)
