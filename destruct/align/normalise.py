"""One way to write each junction, however a read happened to be split."""

from destruct.align.sequence import base_at
from destruct.model.arrays import Bytes, Ints, Rows
from destruct.model.bases import UNKNOWN
from destruct.runtime.kernel import kernel

MAX_HOMOLOGY = 1000  # longer than any read, so no read could place the break within it


@kernel(allocates=False)
def slide(genome: Bytes, near: int, far: int) -> int:
    """How many bases the end `near` can advance, while `far` retreats, with the joined sequence unchanged."""
    moved = 0
    while moved < MAX_HOMOLOGY:
        base = base_at(genome, near + 1 + moved)
        if base >= UNKNOWN or base != base_at(genome, moved - far):
            break
        moved += 1
    return moved


@kernel(allocates=False)
def normalise(genome: Bytes, near: int, far: int, inserted: Bytes) -> tuple[int, int, int, int, int, bool]:
    """Returns the ends, the homology, the range of `inserted` that is left, and whether the ends changed places.

    Inserted bases that continue the reference go to the flanks. The greater oriented coordinate comes first, and is
    advanced through all the homology. If the ends changed places, what is left must be reverse-complemented.
    """
    begin, end = 0, len(inserted)
    while begin < end and inserted[begin] == base_at(genome, near + 1):
        near, begin = near + 1, begin + 1
    while begin < end and inserted[end - 1] == base_at(genome, -far - 1):
        far, end = far + 1, end - 1
    forward = slide(genome, near, far) if begin == end else 0
    backward = slide(genome, far, near) if begin == end else 0
    if near + forward >= far + backward:
        return near + forward, far - forward, forward + backward, begin, end, False
    return far + backward, near - backward, forward + backward, begin, end, True


@kernel(allocates=False)
def event_size(near: int, far: int, inserted: int) -> int:
    """The most bases that a junction loses, or repeats and inserts. One that changes strand is no indel at any size."""
    if (near > 0) == (far > 0):
        return abs(near) + abs(far)
    lost = -far - near - 1
    return max(lost, inserted) if lost >= 0 else inserted - lost


@kernel(allocates=False)
def fill_event_sizes(rows: Rows, sizes: Ints) -> None:
    for i in range(len(rows)):
        sizes[i] = event_size(rows[i].near, rows[i].far, rows[i].inserted)
