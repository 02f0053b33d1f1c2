"""Opening a command's inputs, and refusing at once those that could only give a wrong answer."""

import logging
import os
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from destruct.errors import DestructError, InputError
from destruct.formats.alignments.header import RIGHT_REFERENCE
from destruct.formats.alignments.reader import Alignments, open_alignments, require_alignments
from destruct.formats.bam.fields import (
    ALIGNS,
    CONSUMES_READ,
    CONSUMES_REFERENCE,
    MAX_READ_LENGTH,
    cigar_length,
    cigar_operation,
    copy_bases,
)
from destruct.formats.fasta.reference import Reference, load_reference
from destruct.formats.files import AnyPath, OpenFile, stamp_of
from destruct.model.arrays import Bytes, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.records import ABSENT, SECONDARY, SUPPLEMENTARY
from destruct.runtime.kernel import kernel
from destruct.settings.inputs import InputSettings

log = logging.getLogger(__name__)

MAX_INPUTS = 250

_DEFAULTS = InputSettings()
_COMPARED_BYTES, _COMPARED_PLACES = 1 << 16, 16


def open_inputs(
    paths: Sequence[AnyPath],
    reference_path: AnyPath | None,
    folder: AnyPath,
    need_bases: bool = True,
    settings: InputSettings = _DEFAULTS,
    any_order: bool = False,
) -> tuple[list[Alignments], Reference | None]:
    """Open and check files of alignments. With no reference, all take the coordinates of the first."""
    if len(paths) > MAX_INPUTS:
        raise DestructError(f"{len(paths):,} inputs were given, and a run takes {MAX_INPUTS}. Split them into runs.")
    for path in paths:  # what is cheap to refuse comes before the reference, which takes seconds to load
        require_alignments(path)
    refuse_repeats(paths)
    reference = None if reference_path is None else load_reference(reference_path, folder)
    inputs: list[Alignments] = []
    for path in paths:
        inputs.append(open_alignments(path, reference or next(iter(inputs), None), folder, any_order))
        _check_records(inputs[-1], reference, need_bases, settings)
    return inputs, reference


def check_inputs(
    inputs: Sequence[Alignments],
    reference: Reference | None,
    need_bases: bool = True,
    settings: InputSettings = _DEFAULTS,
) -> None:
    """The checks of `open_inputs`, for files that are already open."""
    refuse_repeats([alignments.path for alignments in inputs])
    for alignments in inputs:
        _check_records(alignments, reference, need_bases, settings)


def refuse_repeats(paths: Sequence[AnyPath]) -> None:
    """Refuse one file given twice, by any path, and copies of one file."""
    stamps = [stamp_of(path) for path in paths]
    for (first, first_stamp), (second, second_stamp) in combinations(zip(paths, stamps, strict=True), 2):
        if first_stamp.size != second_stamp.size:
            continue
        if os.path.samefile(first, second):
            cause = "this file was given twice" + (first != second) * f", the other time as {first}"
        elif _look_alike(OpenFile(first, first_stamp), OpenFile(second, second_stamp)):
            cause = f"this is a copy of {first}"
        else:
            continue
        raise InputError(second, cause, "Give each sample's file once; a tumour with no normal can be called alone")


def _look_alike(first: OpenFile, second: OpenFile) -> bool:
    offsets = range(0, first.size, max(first.size // _COMPARED_PLACES, _COMPARED_BYTES))
    return all(first.read(offset, _COMPARED_BYTES) == second.read(offset, _COMPARED_BYTES) for offset in offsets)


def _check_records(
    alignments: Alignments, reference: Reference | None, need_bases: bool, settings: InputSettings
) -> None:
    """Sampling itself refuses what is unsorted, damaged or too long."""
    records = primaries = with_bases = absent = compared = different = 0
    scratch = np.empty(MAX_READ_LENGTH, np.uint8)
    for data, rows in alignments.sample(settings.checked_records):
        is_primary = rows["flag"] & (SECONDARY | SUPPLEMENTARY) == 0
        records += len(rows)
        primaries += int(is_primary.sum())
        with_bases += int(np.count_nonzero(rows["length"][is_primary]))
        absent += int((rows["start"] == ABSENT).sum())
        if reference is not None:
            counts = _count_differences(data, rows, reference.genome.bases, scratch)
            compared, different = compared + counts[0], different + counts[1]
    if need_bases and with_bases < settings.fewest_with_bases * primaries:
        remedy = "Give a file that has them, or use `destruct intervals`, which needs only positions"
        raise InputError(alignments.path, "its reads have no bases (SEQ is *)", remedy)
    if reference and compared >= settings.fewest_compared and different > settings.most_mismatched * compared:
        cause = f"{different / compared:.0%} of its aligned bases differ from {reference.path}"
        raise InputError(alignments.path, cause, RIGHT_REFERENCE)
    if not records:
        log.warning("%s holds no reads", alignments.path)
    if names := alignments.absent_contigs:
        message = "%s: ignoring reads on %d contigs that %s lacks, such as %r (%.1f%% of those sampled)"
        axis = alignments.axis or alignments
        log.warning(message, alignments.path, len(names), axis.path, names[0], 100 * absent / max(records, 1))
    if len(samples := {group.sample for group in alignments.read_groups if group.sample}) > 1:
        message = "%s: its read groups name %d samples, which are taken as one, %r"
        log.warning(message, alignments.path, len(samples), alignments.sample_name)


@kernel(allocates=False)
def _count_differences(data: Bytes, rows: Rows, genome: Bytes, bases: Bytes) -> tuple[int, int]:
    """Aligned bases that are known in both the read and the reference, and those of them that differ."""
    compared = different = 0
    for record in rows:
        if record.start < 0 or record.length == 0:
            continue
        copy_bases(data, record, genome, bases)
        offset, coordinate = 0, record.start
        for index in range(record.cigar_count):
            operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
            for step in range(min(length, len(genome) - coordinate) if ALIGNS >> operation & 1 else 0):
                if max(bases[offset + step], genome[coordinate + step]) < UNKNOWN:
                    compared += 1
                    different += bases[offset + step] != genome[coordinate + step]
            offset += length * (CONSUMES_READ >> operation & 1)
            coordinate += length * (CONSUMES_REFERENCE >> operation & 1)
    return compared, different
