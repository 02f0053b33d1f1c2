import pytest
from hypothesis import given
from hypothesis import strategies as st

from destruct.errors import DestructError
from destruct.formats.bed.regions import Region, global_intervals, merge_intervals, parse_region
from destruct.formats.fasta.contig_names import match_names
from destruct.model.genome import Contigs

CONTIGS = Contigs(("chr1", "HLA-A*01", "HLA-A*01:01", "MT"), (5000, 300, 400, 100))


@pytest.mark.parametrize(
    ("text", "region"),
    [
        ("chr1", ("chr1", 0, 5000)),
        (" chr1:1,000-2,000 ", ("chr1", 999, 2000)),
        ("1:1000 \u2013 2000", ("chr1", 999, 2000)),
        ("Chr1:0-9999", ("chr1", 0, 5000)),
        ("chr1:7-7", ("chr1", 6, 7)),
        ("chr1:4000", ("chr1", 3999, 5000)),
        ("chr1:4000-", ("chr1", 3999, 5000)),
        ("chrM", ("MT", 0, 100)),
        ("HLA-A*01:01", ("HLA-A*01:01", 0, 400)),
        ("HLA-A*01:01:5-9", ("HLA-A*01:01", 4, 9)),
        ("{HLA-A*01}:01", ("HLA-A*01", 0, 300)),
    ],
)
def test_regions(text, region):
    assert parse_region(text, CONTIGS) == region


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr9:1-2", "no contig named 'chr9'"),
        ("", "no contig"),
        ("chr1:", "not a range"),
        ("chr1:1.000-2.000", "not a range"),
        ("chr1:1,00-200", "not a range"),
        ("chr1:20-10", "ends before it starts"),
        ("chr1:5001-6000", "only 5,000 bases"),
    ],
)
def test_bad_regions(text, message):
    with pytest.raises(DestructError, match=message):
        parse_region(text, CONTIGS)


def test_global_intervals():
    regions = [Region("HLA-A*01", 0, 5), Region("chr1", 5, 9), Region("chr1", 0, 5)]
    assert global_intervals(regions, CONTIGS) == [(64, 73), (5184, 5189)]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=6))
def test_merging_keeps_the_same_points(intervals):
    merged = merge_intervals(intervals)
    assert [point for pair in merged for point in range(*pair)] == sorted(
        {x for pair in intervals for x in range(*pair)}
    )
    edges = [edge for pair in merged for edge in pair]
    assert edges == sorted(set(edges))


def test_an_exact_name_keeps_its_contig_from_an_alias():
    assert match_names(["1", "chr1", "chrM", "M"], CONTIGS) == [-1, 0, 3, -1]
