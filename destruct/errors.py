"""Failures that a user can mend. The command line prints them without a traceback."""

import os


class DestructError(Exception):
    """An expected failure, whose message says what to do about it."""


class InputError(DestructError):
    """A file cannot be used. The message names the file, the cause and the remedy."""

    def __init__(self, path: str | os.PathLike[str], cause: str, remedy: str) -> None:
        super().__init__(os.fspath(path), cause, remedy)
        self.path, self.cause, self.remedy = os.fspath(path), cause, remedy

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}. {self.remedy}."
