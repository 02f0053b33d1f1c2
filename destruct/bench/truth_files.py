"""True junctions as BEDPE and VCF."""

from collections.abc import Iterable
from pathlib import Path

from destruct.bench.truth import TYPE_OF_KIND, TrueJunction, as_two_ends, leftmost
from destruct.formats.bed.bedpe_reader import BedpeRecord, read_bedpe
from destruct.formats.vcf.writer import write_vcf
from destruct.model.bases import reverse_complement
from destruct.model.calls import Call, CallSet, InfoField, InfoValue
from destruct.model.genome import Contigs, Genome
from destruct.model.junction import Junction

COLUMNS = (
    *("chrom1", "start1", "end1", "chrom2", "start2", "end2", "name", "score", "strand1", "strand2"),
    *("type", "origin", "group", "inserted", "allele_fraction", "genotype", "event"),
)
_INFO_FIELDS = (
    InfoField("GROUP", "1", "String", "What was simulated"),
    InfoField("AF", "A", "Float", "Share of haplotypes that carry the variant, in the tumour if there is one"),
    InfoField("GENOTYPE", "1", "String", "Genotype of a germline variant"),
)


def write_truth_bedpe(truth: Iterable[TrueJunction], path: Path) -> None:
    with path.open("w") as output:
        print("#" + "\t".join(COLUMNS), file=output)
        for number, true in enumerate(truth, 1):
            first, second = as_two_ends(true.junction).ends
            places = [field for end in (first, second) for field in (end.contig, end.position, end.position + 1)]
            fraction = "." if true.allele_fraction is None else f"{true.allele_fraction:.4g}"
            labels = [true.type, "somatic" if true.somatic else "germline", true.group, true.junction.inserted or "."]
            extras = [fraction, true.genotype or ".", true.event or "."]
            print(*places, f"sv{number}", ".", first.side, second.side, *labels, *extras, sep="\t", file=output)


def write_truth_vcf(truth: Iterable[TrueJunction], genome: Genome, path: Path) -> None:
    calls = []
    for number, true in enumerate(truth, 1):
        known = {"GROUP": true.group, "AF": true.allele_fraction, "GENOTYPE": true.genotype}
        info: dict[str, InfoValue] = {key: value for key, value in known.items() if value is not None}
        junction = leftmost(genome, true.junction)
        calls.append(Call(number, junction, 0.0, (), (), true.somatic, event=true.event, info=info))
    call_set = CallSet(genome.contigs, (), tuple(calls), {}, _INFO_FIELDS)
    write_vcf(path, call_set, genome, breakends_only=False, genotyped=False)


def read_truth(path: Path, contigs: Contigs | None = None, somatic: bool = False) -> list[TrueJunction]:
    """Any BEDPE file with strands will do. With `somatic`, junctions that it calls germline are left out."""
    records = read_bedpe(path, contigs)
    return [_true_junction(record) for record in records if not (somatic and record.extra[1:2] == ("germline",))]


def _true_junction(record: BedpeRecord) -> TrueJunction:
    labelled = record.extra[1:2] in (("somatic",), ("germline",))  # else the further columns are another tool's
    given = {name: text for name, text in zip(COLUMNS[10:], record.extra, strict=False) if labelled and text != "."}
    junction, inserted = record.junction(), given.get("inserted", "").upper()
    if record.second and (record.second.contig, record.second.start) < (record.first.contig, record.first.start):
        inserted = reverse_complement(inserted)
    junction = as_two_ends(Junction(junction.first, junction.second, inserted))
    label = given.get("type") or TYPE_OF_KIND.get(junction.kind, "BND")
    try:
        fraction = float(given["allele_fraction"]) if "allele_fraction" in given else None
    except ValueError:
        raise record.row.error("column 15 is not an allele fraction", "Give a number or a full stop there") from None
    somatic = given.get("origin") == "somatic"
    group = given.get("group", label)
    return TrueJunction(junction, label, somatic, group, fraction, given.get("genotype"), given.get("event"))
