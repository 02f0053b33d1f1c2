"""Call the real and simulated cases, which are kept outside the repository, and hold each to its floor.

Usage: python -m scripts.check_cases CASES CHR20_21
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pysam

from destruct.api import read_results
from destruct.bench.evaluate import Evaluation, evaluate
from destruct.bench.matching import find_candidates
from destruct.bench.predictions import read_predictions
from destruct.bench.truth_files import read_truth
from destruct.settings.evaluate import EvaluateSettings
from scripts.benchmarks.harness import cache_folder, read_genome
from scripts.benchmarks.runs import run_destruct
from scripts.floors import Floor, enforce
from scripts.unedited import unedited


def _call(case: Path, *names: str, reference: Path | None = None) -> Path:
    inputs = [*(case / name for name in names), reference or case / "ref.fa.gz"]
    return run_destruct(inputs, f"cases/{case.name}-{Path(names[0]).stem}").calls


def _pair(case: Path, ending: str, reference: Path | None = None) -> Evaluation:
    calls = _call(case, f"tumour.{ending}", f"normal.{ending}", reference=reference)
    return evaluate(calls, case / "truth.bedpe", read_genome(reference or case / "ref.fa.gz"), somatic=True)


def _pairs(cases: Path, chr20_21: Path) -> Iterator[Floor]:
    result = _pair(cases / "hcc1954", "bam")
    yield Floor("hcc1954: found", len(result.tally.found), least=3)
    yield Floor("hcc1954: false", len(result.tally.false), most=0)
    yield Floor("hcc1954: placed to the base", result.shares["position"][0], least=2)
    yield Floor("na12878-null: somatic calls", _pair(cases / "na12878-null", "bam").tally.calls, most=0)
    result = _pair(cases / "sim-junctions", "cram", chr20_21)
    yield Floor("sim-junctions: F1", result.tally.f1, least=0.98)
    yield Floor("sim-junctions: exact", result.share("exact"), least=0.93)
    result = _pair(cases / "sim-tumour", "cram")
    yield Floor("sim-tumour: F1", result.tally.f1, least=0.975)
    yield Floor("sim-tumour: precision", result.tally.precision, least=0.98)


def _single_samples(cases: Path) -> Iterator[Floor]:
    result = evaluate(_call(cases / "sim-tumour", "normal.cram"), cases / "sim-tumour/truth.bedpe")
    germline = [index in result.tally.found for index, true in enumerate(result.truth) if not true.somatic]
    yield Floor("sim-tumour's normal: germline recall", sum(germline) / len(germline), least=0.9)
    calls = {name: _call(cases / name, "sample.bam") for name in ("colo829", "hg002-noisy", "hg002-repeats")}
    found = {name: len(evaluate(calls[name], cases / name / "truth.bedpe").tally.found) for name in calls}
    yield Floor("colo829: found", found["colo829"], least=19)
    yield Floor("hg002-noisy and hg002-repeats: found", found["hg002-noisy"] + found["hg002-repeats"], least=7)
    noisy = cases / "hg002-noisy"
    result = evaluate(calls[noisy.name], noisy / "truth.bedpe", include=noisy / "confident.bed")
    false = len(result.tally.false) + len(
        evaluate(calls["hg002-repeats"], cases / "hg002-repeats/truth.bedpe").tally.false
    )
    yield Floor("hg002-noisy's confident regions and hg002-repeats: false", false, most=5)
    for name in calls:
        yield Floor(f"{name} against itself: false somatic calls", _false_between_halves(cases / name), most=0)


def _edited(cases: Path) -> Iterator[Floor]:
    """Real reads on a rearranged reference, whose truth is exact and complete."""
    false = 0
    for name in ("edited-hiseq", "edited-chromium", "edited-vzv"):
        tally = evaluate(_call(cases / name, "sample.bam"), cases / name / "truth.bedpe").tally
        yield Floor(f"{name}: recall", tally.recall, least=0.95)
        yield Floor(f"{name}: precision", tally.precision, least=0.97)
        plain = unedited(cases / name)
        false += sum(
            call.passed for call in read_results(_call(plain, "sample.bam", reference=plain / "ref.fa").parent).calls
        )
    yield Floor("their unedited references: calls", false, most=2)
    yield Floor("edited-somatic: F1", _pair(cases / "edited-somatic", "bam").tally.f1, least=0.98)
    yield Floor("edited-null: somatic calls", _pair(cases / "edited-null", "bam").tally.calls, most=0)


def _real_variants(cases: Path, chr20_21: Path) -> Iterator[Floor]:
    yield Floor("clustered: F1", _pair(cases / "clustered", "cram", chr20_21).tally.f1, least=0.97)
    human = cases / "human"
    scores = _germline_scores(_call(human, "sample.cram", reference=chr20_21), human)
    for name, least in (("f1", 0.72), ("precision", 0.85), ("genotype", 0.9)):
        yield Floor(f"human: {name}", scores[name], least=least)
    yield Floor("human: F1 at loci with one variant", scores["single"]["f1"], least=0.78)
    yield Floor("human: break-ends at plain variants", scores["unjudged"], most=20)
    yield Floor("human: calls on misplaced reads", scores["outside"], most=10)
    calls = _call(human, "again.cram", "sample.cram", reference=chr20_21)
    somatic = read_predictions(calls, read_genome(chr20_21).contigs, True, EvaluateSettings())
    yield Floor("human against itself: somatic calls", sum(call.passed for call in somatic), most=0)


def _germline_scores(calls: Path, case: Path) -> dict[str, Any]:
    """From the script that comes with the cases, which runs the truvari beside this Python."""
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    command = [sys.executable, str(case.parents[1] / "score_germline.py"), str(calls), str(case)]
    return dict(json.loads(subprocess.check_output(command, env={**os.environ, "PATH": path})))


def _false_between_halves(case: Path) -> int:
    """A true event is excused, since its few reads may all fall in one half."""
    with tempfile.TemporaryDirectory(dir=cache_folder()) as folder:
        halves = [Path(folder) / name for name in ("tumour.bam", "normal.bam")]
        options = ["--subsample", "0.5", "-b", "-o", str(halves[0]), "-U", str(halves[1])]
        pysam.samtools.view(*options, str(case / "sample.bam"), catch_stdout=False)
        calls = run_destruct([*halves, case / "ref.fa.gz"], f"cases/{case.name}-halves").calls
    truth = [true for path in sorted(case.glob("*.bedpe")) for true in read_truth(path)]
    settings = EvaluateSettings()
    somatic = read_predictions(calls, read_genome(case / "ref.fa.gz").contigs, True, settings)
    return sum(call.passed and not any(hits) for call, hits in find_candidates(somatic, truth, settings.tolerance))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder, reference = map(Path, sys.argv[1:])
    enforce(
        "Cases",
        [*_pairs(folder, reference), *_single_samples(folder), *_edited(folder), *_real_variants(folder, reference)],
    )
