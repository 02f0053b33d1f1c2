"""The numbers by which an assembled sequence is placed on the reference."""

from destruct.rules import Number, RuleTable

RULES = RuleTable("nominate")

PIECE_SEEDS = RULES.add(
    "PieceSeeds",
    "model",
    "contigs",
    "A contig's pieces are sought by exact seeds in the whole reference, and by inexact ones near its anchor",
    seed=Number(20, "bases", "Found by chance in a human genome once in 200 tries"),
    stride=Number(5, "bases", "Between seeds, so that any exact 24 bases hold one"),
    most_hits=Number(64, "hits", "A seed with more keeps only a sample"),
    many_hits=Number(10, "hits", "A piece is repetitive if most of its seeds have so many"),
    diagonals=Number(192, "placements", "Of one contig are kept, the best first; this bounds the work"),
    local_reach=Number(500, "bases", "Of the anchor, where fold-backs and slipped strands find their templates"),
    local_bases=Number(400, "bases", "Of the contig are sought that way: about a fragment's length"),
)
PIECE_CHAIN = RULES.add(
    "PieceChain",
    "model",
    "contigs",
    "The best chain of pieces pays for each jump between them",
    jump=Number(19, "score", "A piece of up to this length is found somewhere by chance"),
    local_jump=Number(12, "score", "Near the last piece there is far less sequence to match by chance"),
    most=Number(12, "pieces", "A contig that needs more is left unplaced"),
    margin=Number(5, "score", "One mismatch: a place that fits within this is an alternative"),
    listed=Number(3, "alternatives", "Of a piece become candidates too; with more, none is likely"),
)
