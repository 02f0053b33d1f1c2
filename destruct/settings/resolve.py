"""The settings of assembly and set cover. Scores are in the units of `model/scoring.py`: a match is 1."""

from dataclasses import dataclass

from destruct.settings.field import setting


@dataclass(frozen=True)
class ResolveSettings:
    min_size: int = setting(50, "Shortest event reported, in bases.", least=30)
    min_fragments: int = setting(2, "Fewest fragments that make a call, unless its reciprocal has that many.", least=2)
    max_nominations: int = setting(10, "Most split-read junctions tried for one cluster.", least=1)
    assemble: bool = setting(True, "Assemble clipped and unmapped reads.")
    min_overlap: int = setting(24, "Least overlap that joins a read to a contig, in bases.", least=16)
    max_divergence: float = setting(0.06, "Most mismatches a base in such an overlap.", most=0.3)
    min_template: int = setting(30, "Least score of an inserted stretch that is traced to its origin.", least=22)
    max_target_site: int = setting(50, "Most bases lost or repeated where two ends make one insertion.")
    min_gain: int = setting(6, "Score by which a fragment must prefer one allele to count for it.", least=1)
    min_read_score: float = setting(0.6, "Least score a base of a read that counts as aligned to an allele.", most=1)
    cover_margin: int = setting(10, "A fragment may go to any junction that scores this close to its best.")
    max_fragments: int = setting(3000, "Most fragments realigned to a junction; more are subsampled.", least=100)
