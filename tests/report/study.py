"""A small tumour and normal with one variant of each kind that the figures and `explain` treat differently."""

from dataclasses import replace

from destruct.model.bases import encode
from destruct.model.records import REVERSE
from tests.alleles import ARM, variant_pairs
from tests.builders import (
    Read,
    concordant_pairs,
    make_genome,
    pair,
    random_bases,
    write_alignments,
    write_fasta,
)

TUMOUR = "T</script><img src=x onerror=alert(1)>&$x$"
NORMAL = "blood"
HOMOLOGY, INSERTED = "GATC", "TTAGGCATC"

SOMATIC = {
    "deletion": [("chr1", 5000 - ARM, 5000, False), ("chr1", 7000, 7000 + ARM, False)],
    "translocation": [("chr1", 10_000, 10_000 + ARM, True), INSERTED, ("chr2", 5000 - ARM, 5000, True)],
    "chain": [("chr1", 14_000 - ARM, 14_000, False), ("chr2", 9000, 9070, False), ("chr1", 17_000, 17_450, False)],
    "novel": [("chr2", 12_000 - ARM, 12_000, False), random_bases(600, 7), ("chr2", 12_000, 12_000 + ARM, False)],
    "small": [("chr1", 20_000 - ARM, 20_000, False), ("chr1", 20_040, 20_040 + ARM, False)],
    "excluded": [("chr1", 23_000 - ARM, 23_000, False), ("chr1", 24_000, 24_000 + ARM, False)],
}
GERMLINE = {"duplication": [("chr2", 17_000 - ARM, 17_000, False), ("chr2", 15_500, 15_500 + ARM, False)]}

_GENES = {"LEFT": ("chr1", "-", 9000, 11_500), "RIGHT": ("chr2", "-", 3500, 6000), "LOST": ("chr1", "+", 5500, 6500)}


def genome():
    made = make_genome({"chr1": 32_000, "chr2": 20_000}, seed=3)
    for position, bases in ((4999, f"A{HOMOLOGY}A"), (6999, f"C{HOMOLOGY}C")):
        start = made.contigs.to_global("chr1", position)
        made.bases[start : start + len(bases)] = encode(bases)
    return made


def _at_the_end(reads):
    """Some aligners leave an unmapped read no position, which puts it at the end of the file."""
    lost = {read.name for read in reads if not read.cigar}
    return [
        read
        if read.name not in lost
        else replace(read, mate_contig=None, mate_position=-1)
        if read.cigar
        else replace(read, contig=None, position=-1)
        for read in reads
    ]


def write_study(folder):
    """The normal is CRAM, with its contigs in another order. The two files' read groups have one ID."""
    reference = genome()
    write_fasta(folder / "ref.fa", reference)
    reads = concordant_pairs(reference, 20, 1) + _at_the_end(variant_pairs(reference, SOMATIC | GERMLINE, 1))
    reads += pair(Read("chr1", 28_000), Read("chr2", 1000, flag=REVERSE), "chimera")
    tags = {"RG": "lane", "sv": "old", "XY": 7}
    reads = [replace(read, tags=tags) for read in reads]
    write_alignments(folder / "tumour.bam", reference, reads, [{"ID": "lane", "SM": TUMOUR}])

    other = make_genome({name: reference.fetch(name, 0, 10**6) for name in ("chr2", "chr1")})
    reads = concordant_pairs(reference, 30, 2) + variant_pairs(reference, GERMLINE, 2)
    write_alignments(
        folder / "normal.cram", other, [replace(r, tags=tags) for r in reads], [{"ID": "lane", "SM": NORMAL}]
    )

    (folder / "exclude.bed").write_text("chr1\t22000\t23550\n")
    lines = [
        f'{contig}\tx\texon\t{at + 1}\t{at + 200}\t.\t{strand}\t.\tgene_id "{name}"; transcript_id "{name}.1";\n'
        for name, (contig, strand, start, end) in _GENES.items()
        for at in (start, end - 200)
    ]
    (folder / "genes.gtf").write_text("".join(lines))
