"""Whether QUAL, SOMATICSCORE and PLACEMENT keep their promises.

The first two are checked on folders of real reads, each with sample.bam, ref.fa.gz and truth.bedpe; PLACEMENT
is checked on the simulated segmental duplications.
"""

import argparse
import hashlib
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pysam

from destruct.api import read_results
from destruct.bench.matching import Candidate, find_candidates
from destruct.bench.predictions import read_predictions
from destruct.bench.truth import TrueJunction
from destruct.bench.truth_files import read_truth
from destruct.model.bases import UNKNOWN
from destruct.model.calls import Call
from destruct.settings.evaluate import EvaluateSettings
from destruct.settings.score import ScoreSettings
from scripts.benchmarks.datasets import dataset
from scripts.benchmarks.harness import cache_folder, print_table, read_genome
from scripts.benchmarks.runs import Result, pair, run_destruct

QUALITIES = (3, 6, 10, 15, 20, 30, 50)
SOMATIC_SCORES = (3, 6, 10, 13, 20, 30)
PLACEMENTS = (0, 0.45, 0.55, 0.7, 0.9, 0.99, 1.01)
BESIDE = 1_000  # bases from a true end, within which a false call is that junction misspelt, and not noise
SEEDS = 5
_SETTINGS = EvaluateSettings()


class Judged(NamedTuple):
    call: Call
    true: bool
    beside_truth: bool


def judge(result: Result, truth: Sequence[TrueJunction]) -> Iterator[Judged]:
    """Every record under any FILTER, but for a chain's whole. A second call of a true junction is not noise."""
    call_set = read_results(result.calls.parent)
    calls = {call.name: call for call in call_set.calls}
    predictions = read_predictions(result.calls, call_set.contigs, False, _SETTINGS)
    true_ends = [end for true in truth for end in true.junction.ends]
    candidates: list[Candidate] = find_candidates(predictions, truth, _SETTINGS.tolerance)
    for prediction, hits in candidates:
        call = calls[prediction.name.partition("_")[0]]
        gaps = (abs(a.position - b.position) for a in call.junction.ends for b in true_ends if a.contig == b.contig)
        if not prediction.whole_chain:
            yield Judged(call, any(hits), min(gaps, default=BESIDE + 1) <= BESIDE)


def quality_rows(case: Path) -> Iterator[list[object]]:
    """Noise gives 10^(-QUAL/10) junctions in each class, and the summary has that sum at the default threshold."""
    result = run_destruct([case / "sample.bam", case / "ref.fa.gz", "--no-report"], f"calibration/{case.name}")
    expected, least = result.summary["calls"]["false_expected_at_most"], ScoreSettings.min_quality
    judged = judge(result, truth := read_truth(case / "truth.bedpe"))
    false = [each for each in judged if not each.true and set(each.call.filters) <= {"LowQual"}]
    yield [case.name, "promised, at most", *(f"{expected * 10 ** ((least - q) / 10):.2g}" for q in QUALITIES)]
    apart = f"false, elsewhere ({_share_apart(case, truth):.0%} of the bases)"
    for title, beside in (("false, beside a true end", True), (apart, False)):
        qualities = [each.call.quality for each in false if each.beside_truth == beside]
        yield ["", title, *(sum(quality >= threshold for quality in qualities) for threshold in QUALITIES)]


def _share_apart(case: Path, truth: Sequence[TrueJunction]) -> float:
    """Of the reference's known bases, those that are not beside a true end."""
    genome = read_genome(case / "ref.fa.gz")
    apart = genome.bases != UNKNOWN
    known = apart.sum()
    for end in (end for true in truth for end in true.junction.ends):
        at = genome.contigs.to_global(end.contig, end.position)
        apart[max(at - BESIDE, 0) : at + BESIDE + 1] = False
    return float(apart.sum() / known)


def cut_by_molecule(bam: Path, halves: Sequence[Path], seed: int) -> None:
    """Fragments whose first-placed read begins at one base go together, and with them all copies of a molecule."""
    with pysam.AlignmentFile(str(bam)) as reads:
        starts: dict[str | None, tuple[int, int, bool]] = {}
        for read in reads.fetch(until_eof=True):
            if not (read.is_unmapped or read.is_secondary or read.is_supplementary):
                start = read.reference_id, _first_base(read), read.is_reverse
                starts[read.query_name] = min(start, starts.get(read.query_name, start))
    with (
        pysam.AlignmentFile(str(bam)) as reads,
        pysam.AlignmentFile(str(halves[0]), "wb", template=reads) as one,
        pysam.AlignmentFile(str(halves[1]), "wb", template=reads) as other,
    ):
        for read in reads.fetch(until_eof=True):
            key = f"{seed} {starts.get(read.query_name, read.query_name)}".encode()
            (one, other)[hashlib.blake2b(key, digest_size=1).digest()[0] & 1].write(read)


def _first_base(read: pysam.AlignedSegment) -> int:
    """Where the read's 5' end would lie, if it were not clipped."""
    if read.is_reverse:
        return (read.reference_end or 0) + read.query_length - read.query_alignment_end
    return read.reference_start - read.query_alignment_start


def somatic_rows(case: Path) -> Iterator[list[object]]:
    """Nothing is somatic between halves. A score of s is odds of 10^(s/10) to 1, so few calls should reach it."""
    scores: list[float] = []
    for seed in range(SEEDS):
        with tempfile.TemporaryDirectory(dir=cache_folder()) as folder:
            halves = [Path(folder) / name for name in ("tumour.bam", "normal.bam")]
            cut_by_molecule(case / "sample.bam", halves, seed)
            result = run_destruct([*halves, case / "ref.fa.gz", "--no-report"], f"calibration/{case.name}-{seed}")
        scores += [call.somatic_score or 0 for call in read_results(result.calls.parent).calls if call.passed]
    yield [case.name, len(scores), *(sum(score >= threshold for score in scores) for threshold in SOMATIC_SCORES)]


def placement_rows() -> Iterator[list[object]]:
    """Of the two-ended calls that fail no filter but Ambiguous. One without PLACEMENT has no alternative."""
    data = dataset("segdup")
    result = run_destruct([*pair(data), "--no-report"], "calibration/segdup")
    judged = [
        each
        for each in judge(result, read_truth(data / "truth.bedpe"))
        if each.call.junction.second and set(each.call.filters) <= {"Ambiguous"}
    ]
    placed = [(float(str(each.call.info.get("PLACEMENT", 1))), each) for each in judged]
    for low, high in pairwise(PLACEMENTS):
        if own := [(value, each) for value, each in placed if low <= value < high]:
            tally = Counter((each.call.passed, each.true) for _, each in own)
            shares = sum(value for value, _ in own) / len(own), sum(each.true for _, each in own) / len(own)
            yield [f"{low:g} to {min(high, 1):g}", len(own), *shares, tally[True, True], tally[True, False]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--complete", nargs="*", type=Path, default=[], help="folders whose truth is complete, for QUAL"
    )
    parser.add_argument("--halves", nargs="*", type=Path, default=[], help="folders to cut in two, for SOMATICSCORE")
    options = parser.parse_args()
    if options.complete:
        rows = [row for case in options.complete for row in quality_rows(case)]
        print_table("False calls with at least this QUAL", ["Library", "", *map(str, QUALITIES)], rows)
    if options.halves:
        rows = [row for case in options.halves for row in somatic_rows(case)]
        title = f"Passing calls with at least this SOMATICSCORE between halves, in {SEEDS} cuts together"
        print_table(title, ["Library", "passing", *map(str, SOMATIC_SCORES)], rows)
    header = ["PLACEMENT", "calls", "mean", "share right", "PASS and right", "PASS and wrong"]
    print_table("Simulated segmental duplications", header, placement_rows())


if __name__ == "__main__":
    main()
