"""URLs that were given in place of paths. Nothing here opens one."""

import os
import re

from destruct.errors import InputError

_URL = re.compile(r"([A-Za-z][A-Za-z\d+.-]+)://?(.*)", re.DOTALL)  # `pathlib` drops one of the two slashes
_SECRETS = re.compile(r"^[^/]*@|\?.*", re.DOTALL)  # a password, or the signature of a signed address


def url_error(path: str | os.PathLike[str]) -> InputError | None:
    """The error for a path that is a URL, unless a file really has that name."""
    if not (match := _URL.fullmatch(os.fspath(path))) or os.path.lexists(path):
        return None
    scheme, rest = match[1], _SECRETS.sub("", match[2])
    remedy = "Download it or mount its store, and give the local path"
    if scheme.lower() == "file":
        rest = "/" + rest.removeprefix("localhost/").lstrip("/")
        remedy = f"Give the plain path, {rest}"
    return InputError(f"{scheme}://{rest}", "this is a URL, and only local files are read or written", remedy)
