"""What the assembly of repeat loci yields."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Ints, Rows

ALLELE = np.dtype(
    [
        ("junction", np.int64),  # its place among the run's junctions
        ("begin", np.int64),  # its locus's window
        ("end", np.int64),
        ("shortest", np.int64),  # by how much its length may differ from the one written: at most 0, and at least 0
        ("longest", np.int64),
        ("quality", np.float64),
        ("length_odds", np.float64),  # in nats, for about this length against any other
        ("exact", np.bool_),
        ("foreign", np.bool_),  # whether it brings sequence that is no unit of the repeat
    ]
)
# Columns of a sample's counts. The last three are the Phred-scaled likelihoods of no copy, one and two.
VARIANT_SPANNING, VARIANT_SPLIT, REFERENCE_SPANNING, REFERENCE_SPLIT, LIKELIHOODS = range(5)
COLUMNS = LIKELIHOODS + 3


class Repeats(NamedTuple):
    alleles: Rows  # of ALLELE, by junction
    counts: Ints  # [allele, sample, column]

    def allele_of(self, junction: int) -> int | None:
        place = bisect_left(self.alleles["junction"], junction)  # numpy would copy the column for each search
        return place if place < len(self.alleles) and self.alleles["junction"][place] == junction else None

    def for_junctions(self, junctions: Sequence[int] | Ints) -> "Repeats":
        """For a table that holds these junctions of the old one, or -1 for others."""
        places = {new: self.allele_of(old) for new, old in enumerate(junctions)}
        kept = {new: place for new, place in places.items() if place is not None}
        alleles = self.alleles[list(kept.values())]
        alleles["junction"] = list(kept)
        return self._replace(alleles=alleles, counts=self.counts[list(kept.values())])


def windows_of(alleles: Rows, least_quality: float = 0.0) -> Ints:
    """Of the loci that have an allele of this QUAL, as sorted, half-open intervals."""
    called = alleles[alleles["quality"] >= least_quality]
    return np.unique(np.column_stack((called["begin"], called["end"])), axis=0)


NO_REPEATS = Repeats(np.zeros(0, ALLELE), np.zeros((0, 0, COLUMNS), np.int64))
