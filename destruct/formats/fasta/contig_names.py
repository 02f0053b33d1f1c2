"""The names that different builds and tools give to one contig."""

from collections.abc import Sequence

from destruct.model.genome import Contigs

_MITOCHONDRIAL = ("chrM", "MT", "chrMT", "M")


def name_text(name: bytes) -> str:
    """A name from a binary or sequence file. Bytes that are not UTF-8 become escapes, so it can always be written."""
    return name.decode("utf-8", "backslashreplace")


def name_bytes(name: str) -> bytes:
    return name.encode()


def is_mitochondrial(name: str) -> bool:
    return name in _MITOCHONDRIAL


def find_contig(name: str, contigs: Contigs) -> str | None:
    """The contig of this name, else the one that differs by `chr` (or as MT does from chrM), else None."""
    if name in contigs.index:
        return name
    if is_mitochondrial(name):
        others: Sequence[str] = _MITOCHONDRIAL
    else:
        others = [name[3:], "chr" + name[3:]] if name[:3].lower() == "chr" else ["chr" + name]
    return next((other for other in others if other in contigs.index), None)


def match_names(names: Sequence[str], contigs: Contigs) -> list[int]:
    """The number of the contig that each name means, or -1. No two names get the same one."""
    taken = set(names)
    numbers = []
    for name in names:
        found = find_contig(name, contigs)
        if found is None or (found != name and found in taken):
            numbers.append(-1)
        else:
            taken.add(found)
            numbers.append(contigs.index[found])
    return numbers
