"""A share of one input's abnormal fragments, in the work folder."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from destruct.model.arrays import Ints, Rows
from destruct.model.evidence import Fragments
from destruct.runtime.stored import Stored
from destruct.scan.packing import Packed, unpack_reads


class Collected(NamedTuple):
    fragments: Packed
    entered: int  # fragments that had an abnormal read
    removed: dict[str, int]  # of those, by rule
    lacking: int  # fragments kept without their mate's record


@dataclass(frozen=True)
class Part(Stored[Fragments]):
    """The file holds a `Collected`. Each load unpacks it into memory of the caller's own."""

    @classmethod
    def of(cls, stored: Stored[Collected]) -> "Part":
        return cls(**vars(stored))

    @property
    def collected(self) -> Collected:
        return cast(Collected, super().load())

    @property
    def count(self) -> int:
        return len(self.collected.fragments.starts)

    def load(self) -> Fragments:
        packed = self.collected.fragments
        return Fragments(*unpack_reads(packed, np.arange(len(packed.starts))))

    def rows(self) -> Rows:
        """Of READ, which is quicker without the bases."""
        packed = self.collected.fragments
        return unpack_reads(packed, np.arange(len(packed.starts)), with_bases=False).rows

    def take(self, fragments: Ints) -> Fragments:
        """Only these fragments, in this order."""
        return Fragments(*unpack_reads(self.collected.fragments, fragments.astype(np.int64)))
