"""Fragments that prefer a junction to the reference."""

import numpy as np

from destruct.align.posterior import length_score, look_up_score
from destruct.formats.memory import widen
from destruct.model.arrays import Row
from destruct.model.library import LibraryTables
from destruct.model.scoring import NATS_PER_SCORE
from destruct.resolve.allele import VARIANT, Alleles
from destruct.runtime.kernel import kernel

# Places are on the variant allele, counted from the first base after `near`. A read that is not aligned has none.
SUPPORT = np.dtype(
    [
        ("name", np.uint64),
        ("candidate", np.int32),
        ("fragment", np.int32),  # numbered across the run's parts; -1 if the scan took it for normal
        ("begin", np.int32, (2,)),  # of the forward and the reverse read's alignment
        ("end", np.int32, (2,)),
        ("outer", np.int32, (2,)),  # the fragment's ends, clipped bases included
        ("molecule", np.uint32),  # as in READ
        ("weight", np.float32),  # above 1 where a pile-up was subsampled
        ("log_likelihood", np.float32),
        ("log_cdf", np.float32),
        ("score", np.int16, (2,)),  # of each read's alignment
        ("length", np.int16, (2,)),  # of each read, aligned or not; 0 if it is missing
        ("gain", np.int16),
        ("mate_score", np.int16),
        ("library", np.int16),
        ("copies", np.int16),
        ("split", np.bool_),
        ("owned", np.bool_),  # whether the set cover gave the fragment to this junction
    ],
    align=True,
)


@kernel(allocates=False)
def describe_support(
    alleles: Alleles, verdict: tuple[int, int, bool], model: LibraryTables, library: int, row: Row
) -> None:
    """Fill in what `judge` has just found."""
    row.gain, aligned, row.split = verdict
    row.library, row.log_likelihood, row.log_cdf, row.owned = library, 0.0, 0.0, True
    for side in range(2):
        fit = alleles.fits[VARIANT, side]
        row.begin[side] = row.end[side] = 0
        row.score[side], row.length[side] = fit.score if aligned >> side & 1 else 0, fit.length
        if aligned >> side & 1:
            row.begin[side], row.end[side] = fit.begin - alleles.flank, fit.end - alleles.flank
            row.log_likelihood += look_up_score(model.score_log_density[library], fit.length, fit.score)
            row.log_cdf += look_up_score(model.score_log_tail[library], fit.length, fit.score)
    first, last = alleles.fits[VARIANT, 0 if aligned & 1 else 1], alleles.fits[VARIANT, 1 if aligned & 2 else 0]
    row.outer[0], row.outer[1] = first.diagonal - alleles.flank, last.diagonal + last.length - alleles.flank
    if aligned == 3:
        row.log_likelihood += NATS_PER_SCORE * length_score(
            model.length_score[library], widen(row.outer[1] - row.outer[0])
        )
