"""Stretches of the genome as users name them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from destruct.errors import DestructError
from destruct.formats.fasta.contig_names import find_contig
from destruct.model.genome import Contigs

_NUMBER = r"(\d{1,3}(?:,\d{3}){1,5}|\d{1,18})"
_RANGE = re.compile(rf"\s*{_NUMBER}\s*(?:(?:-|\u2013|\.\.)\s*{_NUMBER}?)?")


class Region(NamedTuple):
    """A half-open stretch of a contig, counted from 0."""

    contig: str
    start: int
    end: int


def parse_region(text: str, contigs: Contigs) -> Region:
    """Read `chr1`, `chr1:1,000` (to the contig's end) or `chr1:1,000-2,000`: counted from 1, with both ends included.

    A contig's name may hold colons; `{name}:1-9` settles any doubt, as in samtools.
    """
    text = text.strip()
    if whole := _find(text, contigs):
        return Region(whole, 0, contigs.length_of(whole))
    name, _, numbers = text.rpartition(":")
    if not (contig := _find(name, contigs)):
        cause = f"there is no contig named {name or text!r}"
        raise _bad_region(text, cause, f"Use a name from the reference, such as {contigs.names[0]!r}")
    if not (match := _RANGE.fullmatch(numbers)):
        raise _bad_region(text, f"{numbers!r} is not a range", f"Write it like {contig}:1,000-2,000")
    length = contigs.length_of(contig)
    first, last = (int(number.replace(",", "")) for number in match.groups(str(length)))
    if first > length:
        raise _bad_region(text, f"{contig} has only {length:,} bases", "Check the genome build")
    if last < max(first, 1):
        raise _bad_region(text, "it ends before it starts", "Give the smaller position first, counting from 1")
    return Region(contig, max(first - 1, 0), min(last, length))


def global_intervals(regions: Iterable[Region], contigs: Contigs) -> list[tuple[int, int]]:
    """Sorted, disjoint intervals of global coordinates."""
    return merge_intervals(
        (contigs.to_global(name, start), contigs.to_global(name, end)) for name, start, end in regions
    )


def merge_intervals(intervals: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Sort half-open intervals, join those that touch, and drop the empty ones."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        elif start < end:
            merged.append((start, end))
    return merged


def _find(name: str, contigs: Contigs) -> str | None:
    return find_contig(name[1:-1] if name.startswith("{") and name.endswith("}") else name, contigs)


def _bad_region(text: str, cause: str, remedy: str) -> DestructError:
    return DestructError(f"Region {text!r}: {cause}. {remedy}.")
