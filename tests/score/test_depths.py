import numpy as np
import pytest

from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction
from destruct.score.depths import Depths


def depths(stretches, virus=8000, covered=None):
    """One sample at 30x, but for some (contig, start, end, depth)."""
    contigs = Contigs(("host", "virus"), (2_000_000, virus))
    bins = np.full(contigs.starts[-1] // BIN_SIZE + 1, 30 * BIN_SIZE, np.int32)
    for contig, start, end, depth in stretches:
        first, last = (contigs.to_global(contig, each) // BIN_SIZE for each in (start, end))
        bins[first : last + 1] = depth * BIN_SIZE
    return Depths(contigs, [Depth(bins)], covered)


def deletion(start, size):
    return Junction(BreakEnd("host", start - 1, "+"), BreakEnd("host", start + size, "-"))


@pytest.mark.rule("OwnLevel")
@pytest.mark.parametrize(
    ("length", "depth", "is_guest"), [(8000, 90, False), (8000, 91, True), (10**6, 900, True), (10**6 + 1, 900, False)]
)
def test_a_guest_is_a_small_contig_with_many_copies(length, depth, is_guest):
    found = depths([("virus", 0, length, depth)], length)
    ends = BreakEnd("host", 5000, "+"), BreakEnd("virus", 100, "-")
    assert [found.host_end(Junction(*each)) for each in (ends, ends[::-1])] == ([0, 1] if is_guest else [None, None])
    assert found.host_end(Junction(ends[1], None)) is found.host_end(deletion(5000, 500)) is None


def test_a_contigs_level_is_its_median():
    found = depths([("virus", 0, 8000, 500), ("virus", 1000, 3000, 9000), ("host", 0, 500_000, 0)])
    assert (found.level(0, "virus"), found.level(0, "host")) == (500, 30)


@pytest.mark.rule("DepthRatio")
@pytest.mark.parametrize(
    ("start", "size", "flank"), [(50_000, 600, 1000), (50_000, 5000, 5000), (90_000, 60_000, 20_000), (300, 5000, 5000)]
)
def test_the_depth_ratio_is_that_of_a_sum_over_bases(start, size, flank):
    found = depths([])
    bins = found.samples[0].bin_bases
    bins[:] = np.random.default_rng(0).integers(0, 9000, len(bins))
    by_base = np.repeat(bins / BIN_SIZE, BIN_SIZE)[found.contigs.starts[0] :]
    first, last = start - 1, start + size
    beside = np.append(by_base[max(first - flank, 0) : first], by_base[last : last + flank]).mean()
    ratio, bases = found.ratio(0, deletion(start, size))
    assert (ratio, bases) == (
        pytest.approx(by_base[first:last].mean() / beside, abs=0.001),
        pytest.approx(beside * size),
    )


def test_there_is_no_ratio_for_a_short_event_or_where_nothing_was_read():
    assert depths([]).ratio(0, deletion(5000, 2 * BIN_SIZE))[0] == 1
    assert depths([]).ratio(0, deletion(5000, 2 * BIN_SIZE - 1))[0] is None
    assert depths([("host", 0, 20_000, 0)]).ratio(0, deletion(5000, 2000))[0] is None
    assert depths([], covered=[(0, 20_000)]).ratio(0, deletion(5000, 50_000))[0] is None
