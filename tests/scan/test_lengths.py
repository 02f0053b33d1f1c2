import numpy as np
import pytest

from destruct.scan.lengths import fit_lengths
from destruct.scan.sweep import INWARD, OUTWARD, make_tallies
from destruct.settings.scan import ScanSettings

pytestmark = pytest.mark.rule("FragmentLengths")


def fit(*peaks, outward=False, kind="shotgun"):
    """Each peak is a number of pairs, their mean length and its deviation."""
    random, tallies = np.random.default_rng(1), make_tallies(1, 50_000)
    lengths = np.concatenate([random.normal(mean, deviation, count) for count, mean, deviation in peaks])
    np.add.at(tallies.lengths[0, OUTWARD if outward else INWARD], lengths.astype(int).clip(1, 50_000), 1)
    return fit_lengths(tallies, np.array([outward]), [kind], ScanSettings())[0]


@pytest.mark.parametrize("pairs", [100, 5_000, 30_000])
@pytest.mark.parametrize("deleted", [1_500, 10_000])
def test_an_amplified_deletion_is_no_part_of_the_library(pairs, deleted):
    model = fit((10_000, 400, 80), (pairs, 400 + deleted, 80))
    assert (model.mean, model.deviation) == pytest.approx((400, 80), abs=4)
    assert model.longest < 750


def test_the_deletions_of_a_slice_are_no_part_of_the_library():
    model = fit((100_000, 400, 60), *((300, mean, 60) for mean in range(600, 3000, 100)))
    assert model.longest < 750


def test_cell_free_fragments_of_several_nucleosomes_are_concordant():
    assert fit((70_000, 167, 10), (19_000, 160, 35), (9_000, 335, 40), (2_000, 510, 50)).longest > 550


def test_two_libraries_in_one_read_group_are_both_concordant():
    assert 600 < fit((10_000, 200, 20), (10_000, 550, 50)).longest < 1_100


@pytest.mark.parametrize(("outward", "short"), [(False, 500), (True, 4_000)])
def test_a_library_of_long_fragments_is_kept_whole(outward, short):
    assert fit((short, 400, 50), (10_000, 4_000, 400), outward=outward).longest > 5_000


@pytest.mark.parametrize(("pairs", "source"), [(99, "assumed"), (100, "measured")])
def test_few_pairs_are_not_measured(pairs, source):
    assert fit((pairs, 300, 30)).source == source


@pytest.mark.parametrize(("length", "is_concordant"), [(900, True), (1100, False)])
def test_a_rare_long_amplicon_is_concordant(length, is_concordant):
    assert (fit((100_000, 200, 1), (20, length, 1), kind="amplicon").longest > length) == is_concordant
