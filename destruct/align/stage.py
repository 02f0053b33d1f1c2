"""Realign every abnormal fragment."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.link import MAX_ANCHORS, MAX_LINKS, Room, link_fragments
from destruct.align.place import COUNTED, HINTS, SEEDS_PER_READ, list_seeds, make_work
from destruct.align.rules import REPETITIVE_SEED, UNLINKED
from destruct.align.seeds import SeedHits, find_seeds
from destruct.align.tails import find_tails
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints, as_record, join_rows, offsets, take_rows
from destruct.model.evidence import Fragments
from destruct.model.genome import Genome
from destruct.model.library import LibraryTables
from destruct.model.links import EXPLANATION, LINK, Aligned
from destruct.model.sorting import sort_order
from destruct.rules import Account
from destruct.runtime.run import Run, Stored
from destruct.scan.parts import Part
from destruct.settings.align import AlignSettings

# One pass over the reference serves a fragment for each so many of its bases. That keeps the passes a small share of
# the work and their tables small, and a human genome has enough of them for many threads.
_BASES_PER_FRAGMENT, _LEAST_FRAGMENTS_PER_PASS = 1400, 800_000
_PASS_BYTES_PER_FRAGMENT = 300
_CHUNK = 2048  # fragments between two copies out of the kernel's buffers


class Limits(NamedTuple):
    min_clip: int
    min_size: int
    settings: AlignSettings


def align_evidence(
    run: Run,
    parts: Sequence[Part],
    reference: Reference,
    model: LibraryTables,
    min_clip: int,
    min_size: int,
    settings: AlignSettings,
) -> list[Stored[Aligned]]:
    with run.stage("align") as counts:
        fragments = sum(part.count for part in parts)
        passes = math.ceil(
            fragments / max(_LEAST_FRAGMENTS_PER_PASS, len(reference.genome.bases) / _BASES_PER_FRAGMENT)
        )
        passes = min(max(passes, 1), len(parts))
        jobs = [(parts[first::passes], reference, settings) for first in range(passes)]
        seeded = run.map(seed_parts, jobs, memory=_PASS_BYTES_PER_FRAGMENT * (1 + fragments / passes))
        fixed = reference, model, Limits(min_clip, min_size, settings)
        places = [(part, seeded[i % passes], i // passes, *fixed) for i, part in enumerate(parts)]
        aligned = run.map(align_part, places, last_use=seeded)
        applied, linked, counts["links"] = Counter[str](), 0, 0
        for part in map(Stored.load, aligned):
            applied.update(part.applied)
            counts["links"] += len(part.links)
            linked += int(np.count_nonzero(part.links["best"]))
        removed = {rule.name: applied.pop(rule.name) for rule in UNLINKED}
        run.count_rules("align", applied)
        run.record_account(Account("align", "fragments", fragments, removed, linked))
        counts["repetitive_seeds"] = applied[REPETITIVE_SEED.name]
    return aligned


def seed_parts(
    parts: Sequence[Stored[Fragments]], reference: Reference, settings: AlignSettings
) -> tuple[SeedHits, Ints]:
    """The hits of some parts' seeds, and where each part's seeds begin."""
    kmers = [seeds_of(part.load(), settings) for part in parts]
    hits = find_seeds(reference.genome, np.concatenate(kmers), settings.seed_length, settings.max_seed_hits)
    return hits, offsets(np.array([len(each) for each in kmers]))


def seeds_of(fragments: Fragments, settings: AlignSettings) -> Ints:
    kmers = np.zeros(SEEDS_PER_READ * len(fragments.reads), np.int64)
    list_seeds(*fragments, as_record(settings), np.zeros(HINTS, np.int64), np.zeros(MAX_READ_LENGTH, np.uint8), kmers)
    return kmers


def align_part(
    part: Stored[Fragments],
    seeded: Stored[tuple[SeedHits, Ints]],
    place: int,
    reference: Reference,
    model: LibraryTables,
    limits: Limits,
) -> Aligned:
    hits, first_seeds = seeded.load()
    return align_fragments(part.load(), hits, int(first_seeds[place]), reference.genome, model, limits)


def align_fragments(
    fragments: Fragments, hits: SeedHits, first_seed: int, genome: Genome, model: LibraryTables, limits: Limits
) -> Aligned:
    min_clip, min_size, settings = limits
    count = len(fragments.reads) // 2
    explanations, anchors = np.zeros(count, EXPLANATION), np.zeros((2 * count, MAX_ANCHORS + 1), np.int64)
    links, inserted = np.zeros(_CHUNK * MAX_LINKS, LINK), np.empty(_CHUNK * MAX_LINKS * MAX_READ_LENGTH, np.uint8)
    fixed = genome.bases, hits, first_seed, model, min_size, as_record(settings)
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
    links = take_rows(links, sort_order(links["x"]))
    entries = np.abs(hits.seed_entry[first_seed : first_seed + SEEDS_PER_READ * len(fragments.reads)])
    unlinked = np.bincount(explanations["unlinked"], minlength=len(UNLINKED) + 1)[1:]
    applied = {REPETITIVE_SEED.name: int(np.count_nonzero(hits.entry_count[entries] > settings.max_seed_hits))}
    applied |= {rule.name: int(n) for rule, n in zip(COUNTED + UNLINKED, (*work.applied, *unlinked), strict=True)}
    return Aligned(links, np.concatenate(all_inserted), explanations, *anchored, tails, applied)


def _sorted_anchors(fragments: Fragments, anchors: Ints) -> tuple[Ints, np.ndarray]:
    """The aligner's own place is added, for reads whose 5' end lies elsewhere or nowhere."""
    head = fragments.reads["primary"]["head"]
    anchors[:, -1] = np.where((anchors == head[:, None]).any(axis=1), 0, head)
    read, _ = found = np.nonzero(anchors)
    order = sort_order(anchors[found])
    return anchors[found][order], read[order].astype(np.int32)
