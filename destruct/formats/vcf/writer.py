"""Calls as a sorted, compressed and indexed VCF."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import deflate

from destruct.formats.vcf.alleles import Allele, inversion_allele, junction_alleles
from destruct.formats.vcf.header import FORMAT_FIELDS, header_lines
from destruct.formats.vcf.text import contig_text, escape, value_text
from destruct.model.calls import AlleleCounts, Call, CallSet
from destruct.model.events import CONTRADICTED
from destruct.model.genome import Contigs, Genome

_LONGEST_CONTIG_FOR_TBI = 1 << 29
_HIGHEST_GENOTYPE_QUALITY = 99
_FORMAT = ":".join(field.key for field in FORMAT_FIELDS)
_BLOCK_SIZE = 0xFF00
_BLOCK_HEAD = bytes.fromhex("1f8b08040000000000ff060042430200")
_EMPTY_STREAM = b"\3\0"  # readers compare the last block byte for byte


def write_vcf(path: Path, call_set: CallSet, genome: Genome | None, breakends_only: bool, genotyped: bool) -> None:
    records: list[tuple[int, int, int, str]] = []
    rank = call_set.contigs.index
    for call, alleles in _spelt_calls(call_set, genome, breakends_only):
        before = f"{value_text(round(call.quality, 1))}\t{';'.join(call.filters) or 'PASS'}"
        shared = _shared_info(call)
        for allele in alleles:
            samples = [_sample(counts, allele) if genotyped else _support(counts) for counts in call.counts]
            after = ["", _FORMAT, *samples] if samples else []
            info = ";".join(allele.info + _genes(call, allele) + shared)
            site = f"{contig_text(allele.contig)}\t{allele.position}\t{allele.name}\t{allele.reference}"
            line = f"{site}\t{allele.alternative}\t{before}\t{info}" + "\t".join(after)
            records.append((rank[allele.contig], allele.position, len(records), line))
    records.sort()
    header = header_lines(call_set, genome.source if genome else "")
    write_indexed(path, [*header, *(record[-1] for record in records)], call_set.contigs)


def write_indexed(path: Path, lines: list[str], contigs: Contigs) -> None:
    """A VCF's lines, already sorted, with the kind of index that its contigs need."""
    _write_bgzf(path, "\n".join([*lines, ""]).encode())
    _index(path, csi=max(contigs.lengths, default=0) >= _LONGEST_CONTIG_FOR_TBI)


def genotype(counts: AlleleCounts) -> str:
    """The likeliest genotype. A tumour has no likelihoods, so its genotype only says whether there is support."""
    if counts.likelihoods is None:
        return "0/1" if counts.variant else "0/0" if counts.reference else "./."
    return ("0/0", "0/1", "1/1")[counts.likelihoods.index(min(counts.likelihoods))]


def _spelt_calls(call_set: CallSet, genome: Genome | None, breakends_only: bool) -> Iterator[tuple[Call, list[Allele]]]:
    by_number = {call.number: call for call in call_set.calls}
    for call in call_set.calls:
        partner = by_number.get(call.inversion_partner or 0)
        if partner is not None and partner.inversion_partner == call.number:
            one, other = (call, partner) if call.number < partner.number else (partner, call)
            alike = (one.filters, one.somatic, one.event) == (other.filters, other.somatic, other.event)
            whole = inversion_allele((one.name, other.name), one.junction, other.junction, genome)
            if whole and alike and not breakends_only:
                if call is one:
                    yield _pooled(one, other), [whole]
                continue
            call = call if call.event else replace(call, event=one.name, event_type="INV")
        alleles = junction_alleles(call.name, call.junction, genome, breakends_only or CONTRADICTED.key in call.info)
        if call.junction.inserted_end is not None and len(alleles) == 2 and not call.event:
            call = replace(call, event=call.name, event_type="INS")
        yield call, alleles


def _pooled(one: Call, other: Call) -> Call:
    """An inversion has the fragments of both its junctions, and is as certain as the weaker."""
    scores = [score for score in (one.somatic_score, other.somatic_score) if score is not None]
    return replace(
        one,
        quality=min(one.quality, other.quality),
        somatic_score=min(scores, default=None),
        counts=tuple(map(_summed, one.counts, other.counts)),
        alternatives=one.alternatives + other.alternatives,
        info={**other.info, **one.info},
    )


def _summed(one: AlleleCounts, other: AlleleCounts) -> AlleleCounts:
    likelihoods = one.likelihoods if one.likelihoods == other.likelihoods else None  # their event's, already summed
    if one.likelihoods and other.likelihoods and not likelihoods:
        sums = [left + right for left, right in zip(one.likelihoods, other.likelihoods, strict=True)]
        likelihoods = (sums[0] - min(sums), sums[1] - min(sums), sums[2] - min(sums))
    return AlleleCounts(
        variant_split=one.variant_split + other.variant_split,
        variant_spanning=one.variant_spanning + other.variant_spanning,
        reference_split=one.reference_split + other.reference_split,
        reference_spanning=one.reference_spanning + other.reference_spanning,
        likelihoods=likelihoods,
        reference_by_end=tuple(
            (ours[0] + theirs[0], ours[1] + theirs[1])
            for ours, theirs in zip(one.reference_by_end, other.reference_by_end, strict=False)
        ),
    )


def _shared_info(call: Call) -> list[str]:
    info = []
    if call.alternatives:
        places = (f"{escape(end.contig)}:{end.position + 1}:{end.side}" for end in call.alternatives)
        info.append(f"ALTERNATIVES={','.join(places)}")
    if call.somatic:
        info.append("SOMATIC")
    if call.somatic_score is not None:
        info.append(f"SOMATICSCORE={int(min(call.somatic_score, 1e9))}")
    if call.event:
        info.append(f"EVENT={escape(call.event)}")
    if call.event_type:
        info.append(f"EVENTTYPE={escape(call.event_type)}")
    return info + [
        key if value is True else f"{key}={value_text(value)}" for key, value in call.info.items() if value is not False
    ]


def _genes(call: Call, allele: Allele) -> list[str]:
    if not any(call.genes):
        return []
    genes = call.genes[::-1] if allele.at_second_end else call.genes
    names = tuple(gene.name if gene else "" for gene in genes)
    locations = tuple(gene.location.replace(" ", "_") if gene else "" for gene in genes)
    return [f"GENES={value_text(names)}", f"GENE_LOCATIONS={value_text(locations)}"]


def _sample(counts: AlleleCounts, allele: Allele) -> str:
    called = ".:."
    if counts.likelihoods is not None:
        best, next_best, _ = sorted(counts.likelihoods)
        called = f"{min(next_best - best, _HIGHEST_GENOTYPE_QUALITY)}:{','.join(map(str, counts.likelihoods))}"
    fraction = "." if counts.allele_fraction is None else f"{counts.allele_fraction:.3g}"
    ratio = "." if counts.depth_ratio is None else value_text(round(counts.depth_ratio, 3))
    ends = counts.reference_by_end[::-1] if allele.at_second_end else counts.reference_by_end
    split, spanning = (",".join(str(end[kind]) for end in ends) or "." for kind in range(2))
    return (
        f"{genotype(counts)}:{called}:{counts.reference},{counts.variant}:{counts.reference_split},{counts.variant_split}"
        f":{counts.reference_spanning},{counts.variant_spanning}:{fraction}:{ratio}:{split}:{spanning}"
    )


def _support(counts: AlleleCounts) -> str:
    return f"./.:.:.:.,{counts.variant}:.,{counts.variant_split}:.,{counts.variant_spanning}:.:.:.:."


def _write_bgzf(path: Path, text: bytes) -> None:
    """pysam's writer would hide the cause of a failure, such as a full disk."""
    with path.open("wb") as handle:
        for block in [*(text[start : start + _BLOCK_SIZE] for start in range(0, len(text), _BLOCK_SIZE)), b""]:
            packed = deflate.deflate_compress(block, 6) if block else _EMPTY_STREAM
            size = struct.pack("<H", len(_BLOCK_HEAD) + len(packed) + 9)
            handle.write(_BLOCK_HEAD + size + packed + struct.pack("<II", deflate.crc32(block), len(block)))


def _index(path: Path, csi: bool) -> None:
    import pysam

    try:
        pysam.tabix_index(str(path), preset="vcf", force=True, csi=csi)
    except OSError:
        # htslib does not say why. If the disk is full, this write fails with the real error.
        path.with_suffix(".probe").write_bytes(bytes(path.stat().st_size + _BLOCK_SIZE))
        raise
