from dataclasses import replace

import numpy as np
import pytest

from destruct.model.records import REVERSE, RecordBatch
from destruct.scan.describe import make_scratch
from destruct.scan.gather import Gatherer
from destruct.scan.plan import limits_of
from destruct.scan.reads import mates_of, own_reasons
from destruct.scan.survey import survey_input
from destruct.scan.sweep import tally
from destruct.scan.units import unit_tallies
from destruct.settings.scan import ScanSettings
from tests.builders import Read, concordant_pairs, make_genome, open_reads, pair

GENOME, SETTINGS = make_genome({"a": 6000, "b": 3000}), ScanSettings()


def clipped_pairs():
    """Only one read of each is abnormal, on either side."""
    for contig, start in [("a", at) for at in range(100, 5500, 37)] + [("b", at) for at in range(100, 2500, 37)]:
        mates = [Read(contig, start), Read(contig, start + 250, flag=REVERSE)]
        mates[start % 2] = replace(mates[start % 2], cigar="30S70M" if start % 2 == 0 else "70M30S")
        yield from pair(*mates, f"{contig}{start}")


@pytest.mark.parametrize(("size", "most_kept"), [(1, 1), (7, 1), (50, 1), (300, 0.3), (10_000, 0.25)])
def test_every_abnormal_read_has_its_mate_however_the_file_is_cut(tmp_path, size, most_kept):
    clipped = list(clipped_pairs())
    alignments = open_reads(tmp_path, GENOME, concordant_pairs(GENOME, 20) + clipped)
    plan = survey_input(alignments, None, alignments.axis, SETTINGS).plan._replace(library_longest=np.array([600]))
    fixed = alignments.axis.genome.bases, alignments.lookups, plan, limits_of(SETTINGS), unit_tallies(plan)
    gatherer, seen = Gatherer(*fixed), 0
    for data, records in alignments.read(*alignments.units()):
        for first in range(0, len(records), size):
            batch, marks = RecordBatch(data, records[first : first + size]), np.zeros((2, size), np.uint8)
            tally(*batch, *fixed, np.zeros(0, np.int32), make_scratch(), marks)
            gatherer.add(batch, marks[0, : len(batch.records)])
        seen += len(records)
    gatherer.end_stretch()
    rows = gatherer.reads().rows
    abnormal = own_reasons(rows) != 0
    assert abnormal.sum() == len(clipped) // 2
    assert (mates_of(rows)[abnormal] >= 0).all()
    assert len(set(zip(rows["name"], rows["flag"], strict=True))) == len(rows) <= most_kept * seen
