"""Alignment scores: the unit of every threshold that speaks of a score. They are those of `bwa mem`."""

MATCH_SCORE = 1
MISMATCH_COST = 4
GAP_OPEN_COST = 7  # of a gap's first base; parasail's striped kernels need it to exceed the next
GAP_EXTEND_COST = 1

# A gap up to this long is part of an alignment. A longer one is a junction between two alignments.
BAND = 16

NATS_PER_SCORE = 1.386  # a matching base is ln 4 likelier than chance
