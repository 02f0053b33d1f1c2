"""Regions as GFF3."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from destruct.callers.end_depth.regions import Region
from destruct.model.genome import Contigs


def write_gff(path: Path, regions: Sequence[Region], contigs: Contigs) -> None:
    lines = ["##gff-version 3"]
    for contig in dict.fromkeys(region.contig for region in regions):
        lines.append(f"##sequence-region {_sequence_id(contig)} 1 {contigs.length_of(contig)}")
    lines += (_line(number, region) for number, region in enumerate(regions, 1))
    path.write_text("\n".join([*lines, ""]), encoding="ascii")


def _sequence_id(contig: str) -> str:
    return quote(contig, safe=".:^*$@!+_?-|", errors="surrogateescape")


def _line(number: int, region: Region) -> str:
    attributes = {
        "ID": f"region{number}",
        "skew_score": f"{region.skew:.2f}",
        "mismatch_score": f"{region.mismatch_score:.2f}",
        "depth": region.depth,
        "end_depth": region.end_depth,
        "mismatch_positions": region.mismatch_positions,
        "boundaries": ",".join(f"{end.position + 1}{end.side}" for end, _ in region.boundaries),
        "support": ",".join(str(reads) for _, reads in region.boundaries),
    }
    place = _sequence_id(region.contig), "destruct", "chromosome_breakpoint", region.start + 1, region.end
    rest = f"{region.confidence:.4f}", ".", ".", ";".join(f"{key}={value}" for key, value in attributes.items())
    return "\t".join(map(str, (*place, *rest)))
