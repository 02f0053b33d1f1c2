"""What the kernels know before they read an input."""

from dataclasses import dataclass, fields
from typing import NamedTuple

from destruct.formats.bam.fields import Lookups, name_hash, read_group
from destruct.formats.bam.umis import umi_code
from destruct.formats.memory import widen
from destruct.model.arrays import Bools, Bytes, Ints, Row, as_record
from destruct.model.records import DUPLICATE
from destruct.runtime.kernel import kernel
from destruct.settings.scan import ScanSettings

BY_ENDS, BY_UMI, BY_NAME = range(3)  # how a library's molecules are told apart


class Plan(NamedTuple):
    """How to judge each library's pairs."""

    group_library: Ints  # by read group; the last entry is for reads without a known group
    library_longest: Ints
    library_outward: Bools
    library_primed: Bools  # whether primers set an end of its fragments
    library_molecules: Ints  # BY_ENDS, BY_UMI or BY_NAME


@dataclass(frozen=True)
class Limits:
    """The settings that kernels use."""

    min_clip: int
    min_gap: int
    ragged_mismatches: int
    tail_quality: int


def limits_of(settings: ScanSettings) -> Limits:
    return as_record(Limits(*(getattr(settings, field.name) for field in fields(Limits))))


@kernel(allocates=False)
def library_of(data: Bytes, record: Row, lookups: Lookups, plan: Plan) -> int:
    return plan.group_library[read_group(data, record, lookups)] if len(plan.library_longest) > 1 else 0


@kernel(allocates=False)
def is_marked(record: Row, plan: Plan, library: int) -> bool:
    """Tools mark duplicates by their ends, which says nothing where primers set those."""
    return record.flag & DUPLICATE != 0 and not plan.library_primed[library]


@kernel(allocates=False)
def molecule_of(data: Bytes, record: Row, plan: Plan, library: int) -> int:
    """READ["molecule"]."""
    told_by = plan.library_molecules[library]
    code = umi_code(data, record) if told_by == BY_UMI else 0
    if told_by == BY_NAME or (not code and plan.library_primed[library]):
        return widen(name_hash(data, record)) & 0xFFFFFFFF
    return code
