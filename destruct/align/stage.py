"""Realign every abnormal fragment."""

from collections.abc import Sequence

import numpy as np

from destruct.align.link import MAX_ANCHORS, MAX_LINKS, Room, link_fragments
from destruct.align.place import HINTS, SEEDS_PER_READ, list_seeds, make_work
from destruct.align.seeds import SeedHits, find_seeds
from destruct.align.tails import find_tails
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints, as_record, join_rows, offsets, take_rows
from destruct.model.evidence import Fragments
from destruct.model.library import LibraryTables
from destruct.model.links import EXPLANATION, LINK, Aligned
from destruct.runtime.run import Run, Stored
from destruct.settings.align import AlignSettings

# One pass over the reference serves this many parts for each gigabase of it, which keeps the passes a small share of
# the work and the tables of seeds small.
_PARTS_PER_GIGABASE = 11
_LEAST_PARTS_PER_PASS = 4
_CHUNK = 2048  # fragments between two copies out of the kernel's buffers


def align_evidence(
    run: Run,
    parts: Sequence[Stored[Fragments]],
    reference: Reference,
    model: LibraryTables,
    min_clip: int,
    min_size: int,
    settings: AlignSettings,
) -> list[Stored[Aligned]]:
    with run.stage("align") as counts:
        step = max(_LEAST_PARTS_PER_PASS, _PARTS_PER_GIGABASE * len(reference.genome.bases) // 10**9)
        groups = [parts[first : first + step] for first in range(0, len(parts), step)]
        seeded = run.map(seed_parts, [(group, reference, settings) for group in groups])
        fixed = reference, model, min_clip, min_size, settings
        aligned = run.map(align_part, [(part, seeded[i // step], i % step, *fixed) for i, part in enumerate(parts)])
        counts["links"] = sum(len(part.load().links) for part in aligned)
        counts["repetitive_seeds"] = sum(
            int((group.load()[0].entry_count > settings.max_seed_hits).sum()) for group in seeded
        )
    return aligned


def seed_parts(
    parts: Sequence[Stored[Fragments]], reference: Reference, settings: AlignSettings
) -> tuple[SeedHits, Ints]:
    """The hits of some parts' seeds, and where each part's seeds begin."""
    kmers = []
    for part in parts:
        reads, bases = part.load()
        kmers.append(np.zeros(SEEDS_PER_READ * len(reads), np.int64))
        scratch = np.zeros(HINTS, np.int64), np.zeros(MAX_READ_LENGTH, np.uint8)
        list_seeds(reads, bases, as_record(settings), *scratch, kmers[-1])
    hits = find_seeds(reference.genome, np.concatenate(kmers), settings.seed_length, settings.max_seed_hits)
    return hits, offsets(np.array([len(each) for each in kmers]))


def align_part(
    part: Stored[Fragments],
    seeded: Stored[tuple[SeedHits, Ints]],
    place: int,
    reference: Reference,
    model: LibraryTables,
    min_clip: int,
    min_size: int,
    settings: AlignSettings,
) -> Aligned:
    fragments, (hits, first_seeds) = part.load(), seeded.load()
    count = len(fragments.reads) // 2
    explanations, anchors = np.zeros(count, EXPLANATION), np.zeros((2 * count, MAX_ANCHORS + 1), np.int64)
    links, inserted = np.zeros(_CHUNK * MAX_LINKS, LINK), np.empty(_CHUNK * MAX_LINKS * MAX_READ_LENGTH, np.uint8)
    fixed = reference.genome.bases, hits, int(first_seeds[place]), model, min_size, as_record(settings)
    work, link_scores = make_work(int(model.rows["longest"].max())), np.zeros(MAX_LINKS, np.int64)
    all_links, all_inserted, total = [], [np.zeros(0, np.uint8)], 0
    for begin in range(0, count, _CHUNK):
        room = Room(explanations, anchors[2 * begin :], links, link_scores, inserted)
        found, used = link_fragments(fragments, begin, min(begin + _CHUNK, count), *fixed, work, room)
        links["inserted_at"][:found] += total
        all_links.append(join_rows([links[:found]], LINK))
        all_inserted.append(inserted[:used].copy())
        total += used
    anchored = _sorted_anchors(fragments, anchors)
    tails = find_tails(fragments, min_clip)
    links = join_rows(all_links, LINK)
    links = take_rows(links, np.argsort(links["x"], kind="stable"))
    return Aligned(links, np.concatenate(all_inserted), explanations, *anchored, tails)


def _sorted_anchors(fragments: Fragments, anchors: Ints) -> tuple[Ints, np.ndarray]:
    """The aligner's own place is added, for reads whose 5' end lies elsewhere or nowhere."""
    head = fragments.reads["primary"]["head"]
    anchors[:, -1] = np.where((anchors == head[:, None]).any(axis=1), 0, head)
    read, _ = found = np.nonzero(anchors)
    order = np.argsort(anchors[found], kind="stable")
    return anchors[found][order], read[order].astype(np.int32)
