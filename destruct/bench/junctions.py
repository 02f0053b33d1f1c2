"""Random junctions with a chosen homology and inserted bases (McPherson et al. 2017, section 3.1)."""

import numpy as np

from destruct.bench.truth import TrueJunction, join
from destruct.errors import DestructError
from destruct.model.arrays import Bytes, Ints, offsets
from destruct.model.bases import UNKNOWN, decode
from destruct.model.genome import Contigs, Genome
from destruct.model.junction import BreakEnd
from destruct.settings.simulate import SpikeInSettings

_BATCH, _ROUNDS = 200_000, 500
_CLEARANCE = 1_000  # between a junction's two ends
_GAP = 64  # between contigs, on the axis of `random_sites`


def random_sites(contigs: Contigs, count: int, random: np.random.Generator) -> Ints:
    """Global coordinates. They are drawn on an axis of their own, so a seed's sites outlast any change of layout."""
    starts = offsets(np.array(contigs.lengths, np.int64) + _GAP) + _GAP
    drawn = random.integers(0, starts[-1], count)
    contig = np.maximum(starts.searchsorted(drawn, "right") - 1, 0)
    return drawn - starts[contig] + contigs.starts[contig]


def known_sites(genome: Genome, sites: Ints, reach: int) -> Ints:
    """The global coordinates that have no unknown base or contig end within reach."""
    return np.array([site for site in sites.tolist() if _is_known(genome, site, reach)], np.int64)


def _is_known(genome: Genome, site: int, reach: int) -> bool:
    return site > reach and genome.bases[site - reach : site + reach].max() < UNKNOWN


def choose_junctions(
    genome: Genome, sites: Ints, settings: SpikeInSettings, random: np.random.Generator
) -> list[TrueJunction]:
    """Draw pairs of sites, and keep those that happen to have a homology that is still wanted."""
    wanted = np.bincount(random.integers(0, settings.max_homology + 1, settings.junctions))
    truth: list[TrueJunction] = []
    used: set[int] = set()
    for _ in range(_ROUNDS if len(sites) else 0):
        ends, outward = random.choice(sites, (2, _BATCH)), random.choice([-1, 1], (2, _BATCH))
        homology = sum(_overrun(genome.bases, ends[::way], outward[::way], len(wanted)) for way in (1, -1))
        for length in np.flatnonzero(wanted)[::-1]:
            for pair in np.flatnonzero((homology == length) & (abs(ends[0] - ends[1]) > _CLEARANCE)):
                if not wanted[length]:
                    break
                if used.isdisjoint(ends[:, pair]):
                    used.update(ends[:, pair])
                    wanted[length] -= 1
                    inserts = length == 0 and random.random() < settings.inserted_share
                    size = int(random.integers(1, settings.max_inserted + 1)) if inserts else 0
                    truth.append(_describe(genome, ends[:, pair], outward[:, pair], int(length), size, random))
        if not wanted.any():
            return [truth[index] for index in random.permutation(len(truth))]
    raise DestructError("Too little of the reference is known and covered for so many junctions. Ask for fewer.")


def _read_outward(bases: Bytes, coordinate: Ints, direction: Ints) -> Ints:
    """Bases as they are read when moving in this direction."""
    return bases[coordinate].astype(np.int64) ^ np.where(direction < 0, 3, 0)


def _overrun(bases: Bytes, ends: Ints, outward: Ints, most: int) -> Ints:
    """For how many bases, up to `most`, what the first end loses equals what the second keeps."""
    steps = np.arange(most)[:, None]
    lost = _read_outward(bases, ends[0] + outward[0] * (steps + 1), outward[0])
    kept = _read_outward(bases, ends[1] - outward[1] * steps, -outward[1])
    return np.cumprod(lost == kept, axis=0).sum(axis=0)


def _describe(
    genome: Genome, ends: Ints, outward: Ints, homology: int, inserted_length: int, random: np.random.Generator
) -> TrueJunction:
    lost = _read_outward(genome.bases, ends + outward, outward)
    inserted = random.integers(0, 4, inserted_length, np.uint8)
    while inserted_length and (inserted[0] == lost[0] or 3 - inserted[-1] == lost[1]):  # it would extend a flank
        inserted = random.integers(0, 4, inserted_length, np.uint8)
    first, second = (
        BreakEnd(*genome.contigs.to_local(int(end)), "+" if way > 0 else "-")
        for end, way in zip(ends, outward, strict=True)
    )
    group = "inserted" if inserted_length else f"homology{homology}"
    return TrueJunction(join(genome, first, decode(inserted), second), "BND", True, group)
