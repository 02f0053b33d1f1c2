"""How often the sequence before a boundary occurs in the reference. The reference streams past; it needs no index."""

import numpy as np

from destruct.callers.end_depth.unmapped import PROBE, ProbeIndex, index_probes, pack_flanks
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Ints
from destruct.model.bases import UNKNOWN
from destruct.runtime.kernel import kernel
from destruct.runtime.run import Run, Stored

_BASES_A_UNIT = 1 << 26


def flank_copies(run: Run, reference: Reference, boundary: Ints, length: int) -> Ints:
    """Copies, on either strand and counting itself, of the `length` bases up to each boundary; 0 if one is unknown."""
    if not len(boundary):
        return np.zeros(0, np.int64)
    genome = np.asarray(reference.genome.bases)
    ends = np.concatenate([boundary, length - 1 - boundary])  # the same bases, read along the other strand
    keys, number = np.unique(pack_flanks(genome, ends, length), return_inverse=True)
    flanks = np.zeros(len(keys), PROBE)
    flanks["key"] = keys
    index = run.step(index_probes, flanks[keys >= 0], length, 1)
    parts = run.map(_count_in_stretch, [(index, reference, at) for at in range(0, len(genome), _BASES_A_UNIT)])
    copies: Ints = np.sum([part.load() for part in parts], axis=0)
    return np.append(np.zeros(int(keys[0] < 0), np.int64), copies)[number].reshape(2, -1).sum(axis=0)


def _count_in_stretch(stored: Stored[ProbeIndex], reference: Reference, start: int) -> Ints:
    index = stored.load()
    copies = np.zeros(len(index.probes), np.int64)
    _count(np.asarray(reference.genome.bases)[start : start + _BASES_A_UNIT + index.length - 1], index, copies)
    return copies


@kernel(allocates=False)
def _count(bases: Bytes, index: ProbeIndex, copies: Ints) -> None:
    key, known, mask = 0, 0, (1 << 2 * index.length) - 1
    for base in bases:
        key = (key << 2 | int(base) & 3) & mask
        known = 0 if base == UNKNOWN else known + 1
        if known >= index.length:
            for i in range(index.bucket_starts[key >> index.shift], index.bucket_starts[(key >> index.shift) + 1]):
                copies[i] += index.probes[i]["key"] == key
