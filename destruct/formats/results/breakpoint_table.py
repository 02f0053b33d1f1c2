"""breakpoints.tsv: the original deStruct's columns, and then the rest of each call, so that it can be read back."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from destruct.formats.results.table import read_table, write_table
from destruct.formats.vcf.text import escape, parse_value, unescape, value_text
from destruct.formats.vcf.writer import genotype
from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, CallSet, Fit, GeneHit, InfoField, InfoValue
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction

ORIGINAL_COLUMNS = (
    *("prediction_id", "chromosome_1", "strand_1", "position_1", "chromosome_2", "strand_2", "position_2"),
    *("homology", "num_split", "inserted", "mate_score", "log_likelihood", "log_cdf"),
    *("template_length_1", "template_length_2", "template_length_min", "num_reads", "num_unique_reads"),
    *("type", "num_inserted", "sequence"),
    *("gene_id_1", "gene_name_1", "gene_location_1", "gene_id_2", "gene_name_2", "gene_location_2"),
)
OWN_COLUMNS = (
    *("name", "filter", "quality", "somatic", "somatic_score", "size", "precise"),
    *("lowest_1", "highest_1", "lowest_2", "highest_2", "inserted_end", "alternatives"),
    *("event", "event_type", "inversion_partner"),
)
_COUNTS = ("variant_split", "variant_spanning", "reference_split", "reference_spanning")
SAMPLE_COLUMNS = (*_COUNTS, "vaf", "genotype", "likelihoods", "depth_ratio", "reference_by_end")

_FLANK = 150  # bases on each side in `sequence`: enough to design primers in
_ALTERNATIVE = re.compile(r"(.+):(\d+):([+-])(?::(-?\d+):(-?\d+))?")

Row = dict[str, Any]


def write_breakpoints(path: Path, call_set: CallSet, genome: Genome | None, genotyped: bool) -> None:
    samples = [f"{sample.name}_{column}" for sample in call_set.samples for column in SAMPLE_COLUMNS]
    header = [*ORIGINAL_COLUMNS, *OWN_COLUMNS, *samples, *(field.key for field in call_set.info_fields)]
    rows = (
        [
            *_original_cells(call, genome),
            *_own_cells(call),
            *(cell for counts in call.counts for cell in _sample_cells(counts, genotyped)),
            *info_cells(call, call_set.info_fields),
        ]
        for call in call_set.calls
    )
    write_table(path, header, rows)


def read_breakpoints(path: Path, header: CallSet) -> Iterator[Call]:
    """The calls of a table, given its samples and INFO fields."""
    for row in read_table(path):
        yield _parse_call(row, header)


def info_cells(call: Call, fields: tuple[InfoField, ...]) -> list[object]:
    values = (call.info.get(field.key) for field in fields)
    return [value_text(value) if isinstance(value, str | tuple) else value for value in values]


def _original_cells(call: Call, genome: Genome | None) -> list[object]:
    junction, fit = call.junction, call.fit
    first, second = junction.first, junction.second
    fragments = sum(counts.variant for counts in call.counts)
    genes = [(gene.gene_id, gene.name, gene.location) if gene else ("", "", "") for gene in call.genes]
    return [
        call.number,
        *(first.contig, first.side, first.position + 1),
        *((second.contig, second.side, second.position + 1) if second else (None,) * 3),
        *(junction.homology, sum(counts.variant_split for counts in call.counts), junction.inserted),
        *(fit.mate_score, fit.log_likelihood, fit.log_cdf),
        *(*fit.template_lengths, min(fit.template_lengths[: len(junction.ends)])),
        *(max(fit.fragments_with_duplicates, fragments), fragments),
        *(junction.kind, len(junction.inserted), genome and _sequence(junction, genome)),
        *(cell for gene in genes for cell in gene),
        *(None,) * (6 - 3 * len(genes)),
    ]


def _sequence(junction: Junction, genome: Genome) -> str:
    gap = "" if junction.inserted_end is None else f"...{junction.inserted_end}"
    after = reverse_complement(_approach(junction.second, genome)) if junction.second else ""
    return f"{_approach(junction.first, genome)}[{junction.inserted}{gap}]{after}"


def _approach(end: BreakEnd, genome: Genome) -> str:
    """The kept bases, read towards the break."""
    if end.side == "+":
        return genome.fetch(end.contig, end.position + 1 - _FLANK, end.position + 1)
    return reverse_complement(genome.fetch(end.contig, end.position, end.position + _FLANK))


def _own_cells(call: Call) -> list[object]:
    junction = call.junction
    bounds = [end.position + 1 + offset for end in junction.ends for offset in end.interval]
    return [
        *(call.name, ";".join(call.filters) or "PASS", call.quality, call.somatic, call.somatic_score),
        *(junction.size, junction.precise, *bounds, *(None,) * (4 - len(bounds)), junction.inserted_end),
        ",".join(map(_alternative_text, call.alternatives)) or None,
        *(call.event, call.event_type, call.inversion_partner),
    ]


def _alternative_text(end: BreakEnd) -> str:
    interval = f":{end.interval[0]}:{end.interval[1]}" if any(end.interval) else ""
    return f"{escape(end.contig)}:{end.position + 1}:{end.side}{interval}"


def _sample_cells(counts: AlleleCounts, genotyped: bool) -> tuple[object, ...]:
    if not genotyped:
        return counts.variant_split, counts.variant_spanning, *(None,) * (len(SAMPLE_COLUMNS) - 2)
    return (
        *(counts.variant_split, counts.variant_spanning, counts.reference_split, counts.reference_spanning),
        *(counts.allele_fraction, genotype(counts), counts.likelihoods and ",".join(map(str, counts.likelihoods))),
        counts.depth_ratio,
        ";".join(f"{split},{spanning}" for split, spanning in counts.reference_by_end) or None,
    )


def _parse_call(row: Row, header: CallSet) -> Call:
    second = None if row["position_2"] is None else _parse_end(row, 2)
    precise = row["precise"] == "true"
    junction = Junction(_parse_end(row, 1), second, row["inserted"], row["inserted_end"], int(row["homology"]), precise)
    genes = [[row[f"gene_{part}_{end}"] for part in ("id", "name", "location")] for end in (1, 2)]
    return Call(
        number=int(row["prediction_id"]),
        junction=junction,
        quality=float(row["quality"] or "nan"),
        filters=() if row["filter"] == "PASS" else tuple(row["filter"].split(";")),
        counts=tuple(_parse_counts(row, sample.name) for sample in header.samples),
        somatic=row["somatic"] == "true",
        somatic_score=_optional_float(row["somatic_score"]),
        fit=Fit(
            fragments_with_duplicates=int(row["num_reads"]),
            mate_score=_optional_float(row["mate_score"]),
            log_likelihood=_optional_float(row["log_likelihood"]),
            log_cdf=_optional_float(row["log_cdf"]),
            template_lengths=(int(row["template_length_1"]), int(row["template_length_2"])),
        ),
        alternatives=tuple(map(_parse_alternative, row["alternatives"].split(","))) if row["alternatives"] else (),
        event=row["event"],
        event_type=row["event_type"],
        inversion_partner=row["inversion_partner"] and int(row["inversion_partner"]),
        genes=tuple(GeneHit(*gene) if any(gene) else None for gene in genes if gene[0] is not None),
        info={field.key: _parse_info(row[field.key], field) for field in header.info_fields if row[field.key]},
    )


def _parse_end(row: Row, end: int) -> BreakEnd:
    position = int(row[f"position_{end}"])
    interval = int(row[f"lowest_{end}"]) - position, int(row[f"highest_{end}"]) - position
    return BreakEnd(row[f"chromosome_{end}"], position - 1, row[f"strand_{end}"], interval)


def _parse_alternative(text: str) -> BreakEnd:
    match = _ALTERNATIVE.fullmatch(text)
    if match is None:
        raise ValueError(f"{text} is not a place")
    interval = int(match[4] or 0), int(match[5] or 0)
    return BreakEnd(unescape(match[1]), int(match[2]) - 1, "+" if match[3] == "+" else "-", interval)


def _parse_counts(row: Row, sample: str) -> AlleleCounts:
    likelihoods = row[f"{sample}_likelihoods"]
    fields: dict[str, Any] = {name: int(row[f"{sample}_{name}"] or 0) for name in _COUNTS}
    fields["likelihoods"] = likelihoods and tuple(map(int, likelihoods.split(",")))
    if ends := row.get(f"{sample}_reference_by_end"):  # the first release has no such column
        fields["reference_by_end"] = tuple(tuple(map(int, end.split(","))) for end in ends.split(";"))
    return AlleleCounts(**fields, depth_ratio=_optional_float(row[f"{sample}_depth_ratio"]))


def _parse_info(text: str, field: InfoField) -> InfoValue:
    return text == "true" if field.type == "Flag" else parse_value(text, field)


def _optional_float(text: str | None) -> float | None:
    return None if text is None else float(text)
