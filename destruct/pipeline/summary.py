"""What a run says about itself, in `summary.json` and in its last lines."""

import logging
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from destruct.model.calls import Call, CallSet
from destruct.runtime.run import Run
from destruct.scan.stage import Scan
from destruct.score.quality import Assessment

log = logging.getLogger(__name__)

_LIBRARY_FIELDS = ("name", "kind", "umis", "clipped_overlaps", "orientation", "source", "fragments", "read_length")


def summarise(run: Run, scan: Scan, assessment: Assessment, call_set: CallSet) -> None:
    for sample, depth in zip(run.summary["samples"], assessment.usual_depth.tolist(), strict=True):
        sample["depth"] = round(depth, 1)
    run.summary["libraries"] = [
        {
            "sample": call_set.samples[library.sample].name,
            **{name: getattr(library, name) for name in _LIBRARY_FIELDS},
            "masked_share": library.masked_share,
            "fragment_mean": round(library.mean, 1),
            "fragment_deviation": round(library.deviation, 1),
            "longest_concordant": library.longest,
            "noise": noise,
        }
        for library, noise in zip(scan.libraries, assessment.library_noise, strict=True)
        if library.fragments
    ]
    passing = [call for call in call_set.calls if call.passed]
    run.summary["calls"] = {
        "written": len(call_set.calls),
        "passing": _kinds(passing),
        "somatic_passing": _kinds(call for call in passing if call.somatic),
        "filters": dict(Counter(name for call in call_set.calls for name in call.filters).most_common()),
        "false_expected_at_most": round(assessment.false_calls, 3),
    }


def announce(call_set: CallSet, folder: Path, report: bool) -> None:
    passing = [call for call in call_set.calls if call.passed]
    if any(sample.role == "normal" for sample in call_set.samples):
        log.info("Somatic junctions that pass: %s", _told(call for call in passing if call.somatic))
        log.info("Other junctions that pass: %s", _told(call for call in passing if not call.somatic))
    else:
        log.info("Junctions that pass: %s", _told(passing))
    log.info("%s more are written with a FILTER", f"{len(call_set.calls) - len(passing):,}")
    log.info("Results go to %s: calls.vcf.gz, tables%s", folder, ", and report.html to look at the evidence" * report)


def _kinds(calls: Iterable[Call]) -> dict[str, int]:
    return dict(Counter(call.junction.kind for call in calls).most_common())


def _told(calls: Iterable[Call]) -> str:
    kinds = _kinds(calls)
    parts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    return f"{sum(kinds.values()):,} ({parts})" if kinds else "none"
