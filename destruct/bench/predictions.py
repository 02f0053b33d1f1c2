"""Any caller's records, reduced to what an evaluation needs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from destruct.bench.conventions import as_meant
from destruct.bench.truth import as_two_ends
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.vcf.reader import VcfCall, read_vcf, warn_of_faults
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.evaluate import EvaluateSettings


@dataclass(frozen=True)
class Prediction:
    name: str
    junctions: tuple[Junction, ...]  # each with two ends; a symbolic inversion stands for both of its junctions
    type: str  # SVTYPE, but INS for a single break-end
    passed: bool
    quality: float
    spanning: int  # variant fragments in all samples, as the caller counts them
    split: int
    allele_fraction: float | None  # the highest among the samples
    genotype: str | None  # of the last sample, which in a pair is the normal
    caller: str = ""
    whole_chain: bool = False  # whether its steps are records of their own
    sure_end: BreakEnd | None = None  # of a single break-end that lists the places where its partner may lie


def read_predictions(path: Path, contigs: Contigs, somatic: bool, settings: EvaluateSettings) -> list[Prediction]:
    """Contigs are renamed to match `contigs` where they differ by a `chr`."""
    known_as = cache(lambda name: find_contig(name, contigs) or name)

    def renamed(junction: Junction) -> Junction:
        first, second = (replace(end, contig=known_as(end.contig)) for end in as_two_ends(junction).ends)
        return replace(as_two_ends(junction), first=first, second=second)

    predictions, file = [], read_vcf(path)
    warn_of_faults(path, file.calls)
    for call in file.calls:
        if not call.junctions or (somatic and not call.somatic):
            continue
        junctions, size = [renamed(as_meant(call, each)) for each in call.junctions], call.junctions[0].size
        if not call.svtype and size is not None and size < settings.smallest_untyped:
            continue
        label = call.svtype.partition(":")[0] or ("INS" if junctions[0].kind == "insertion" else "BND")
        if label == "INV" and len(junctions) == 1:
            junctions.append(_other_half(junctions[0]))
        end, unsure_partner = call.junctions[0].first, not call.junctions[0].second and "ALTERNATIVES" in call.info
        predictions.append(
            Prediction(
                *(call.name, tuple(junctions), label if call.junctions[0].second else "INS", call.passed),
                quality=0.0 if call.quality is None or math.isnan(call.quality) else call.quality,
                spanning=_count(call, "PE", ("PR", "PE", "DV", "RP")),
                split=_count(call, "SR", ("SR", "RV")),
                allele_fraction=max(filter(None, map(_allele_fraction, call.sample_fields)), default=None),
                genotype=call.sample_fields[-1].get("GT") if call.sample_fields else None,
                caller=file.caller,
                whole_chain="VIA" in call.info,
                sure_end=replace(end, contig=known_as(end.contig)) if unsure_partner else None,
            )
        )
    return predictions


def _other_half(junction: Junction) -> Junction:
    first, second = (
        BreakEnd(end.contig, end.position + 1, "-") if end.side == "+" else BreakEnd(end.contig, end.position - 1, "+")
        for end in junction.ends
    )
    return Junction(first, second, precise=junction.precise)


def _last_number(fields: Mapping[str, str], keys: Iterable[str]) -> int | None:
    """Where a field counts both alleles, the variant's count comes last."""
    counts = (fields.get(key, "").rpartition(",")[2] for key in keys)
    return next((int(count) for count in counts if count.isdecimal()), None)


def _count(call: VcfCall, info_key: str, format_keys: tuple[str, ...]) -> int:
    total = _last_number(call.info, [info_key])
    return sum(_last_number(fields, format_keys) or 0 for fields in call.sample_fields) if total is None else total


def _allele_fraction(fields: Mapping[str, str]) -> float | None:
    """From counts for both alleles, as Delly, Manta and destruct write them."""
    delly = [
        f"{fields[reference]},{fields.get(variant)}"
        for reference, variant in (("DR", "DV"), ("RR", "RV"))
        if reference in fields
    ]
    pairs = [text.split(",") for text in delly or [fields.get("PR", ""), fields.get("SR", "")]]
    counts = [(int(pair[0]), int(pair[1])) for pair in pairs if len(pair) == 2 and all(map(str.isdecimal, pair))]
    total = sum(map(sum, counts))
    return sum(variant for _, variant in counts) / total if total else None
