from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from destruct.model.arrays import within
from destruct.scan.snps import find_snps, join_snps, make_pile, window_share
from destruct.scan.sweep import SHOTGUN_READ
from tests.builders import Read, make_genome, open_reads

GENOME = make_genome({"a": 200_000})
ORIGIN, SITE = GENOME.contigs.to_global("a", 0), 1000

pytestmark = pytest.mark.rule("SnpSample")


def piled(folder, reads, share=1.0):
    batches, pile = open_reads(folder, GENOME, reads).sample(1 << 20), make_pile()
    return join_snps(
        [
            find_snps(data, records, np.full(len(records), SHOTGUN_READ, np.uint8), GENOME.bases, share, pile)
            for data, records in batches
        ]
    )


def at_site(variant, depth, **fields):
    plain = [Read("a", SITE - 10 - 2 * number) for number in range(depth)]
    return [
        replace(read, cigar=f"{SITE - read.position}=1X{read.end - SITE - 1}=", **fields) for read in plain[:variant]
    ] + plain[variant:]


@pytest.mark.parametrize(
    ("reads", "expected"),
    [
        (at_site(6, 8), [(6, 8)]),
        (at_site(6, 7), []),
        (at_site(2, 20), [(2, 20)]),
        (at_site(2, 21), []),
        (at_site(6, 20, qualities=20, mapping_quality=30), [(6, 20)]),
        (at_site(6, 20, qualities=19), []),
        (at_site(6, 20, mapping_quality=29), []),
        (at_site(1, 14) + at_site(1, 1) * 5, []),  # copies of one molecule
    ],
)
def test_a_site_needs_enough_good_reads(tmp_path, reads, expected):
    assert piled(tmp_path, reads).sites[["reads", "depth"]].tolist() == expected


def test_the_pile_agrees_with_counting_each_base(tmp_path):
    random, depth, changed, reads = np.random.default_rng(0), Counter(), Counter(), []
    snps = set(random.integers(0, 3000, 60).tolist())
    for start in np.sort(random.choice(3000, 500, replace=False)).tolist():
        carried = {at for at in range(start, start + 100) if at in snps and random.random() < 0.4}
        reads.append(Read("a", start, "".join("1X" if at in carried else "1=" for at in range(start, start + 100))))
        depth.update(range(start, start + 100))
        changed.update(carried)
    sites, covered = piled(tmp_path, reads)
    expected = [
        (at, n, depth[at]) for at, n in sorted(changed.items()) if depth[at] >= 8 and n >= max(2, depth[at] / 10)
    ]
    assert [((allele >> 2) - ORIGIN, *rest) for allele, *rest in map(list, sites.tolist())] == expected
    assert within(ORIGIN + np.arange(3200), covered).tolist() == [depth[at] >= 8 for at in range(3200)]


def test_a_share_of_the_windows_is_piled(tmp_path):
    covered = piled(tmp_path, [Read("a", start) for start in range(0, 199_000, 8)], 0.25).covered
    assert np.diff(covered).sum() / 200_000 == pytest.approx(0.25, abs=0.06)


def test_the_share_falls_with_size_and_rises_with_depth():
    shares = [window_share(size << 20, depth) for size, depth in ((4, 30), (80, 30), (80, 300), (80_000, 30))]
    assert shares == pytest.approx([1, 0.1, 0.5, 0.02])
