"""A tumour and normal small enough to call in a moment."""

import pysam
from click.testing import CliRunner

from destruct.api import read_results
from destruct.cli.main import main
from destruct.model.bases import encode, reverse_complement
from tests.alleles import joined, spelt, variant_pairs
from tests.builders import concordant_pairs, make_genome, write_alignments, write_fasta

SOMATIC = {
    "deletion": joined(("chr1", 3000, "+"), ("chr1", 5000, "-")),
    "translocation": joined(("chr1", 8000, "-"), ("chr2", 3000, "-"), "GATTACA"),
}
GERMLINE = {"duplication": joined(("chr2", 7000, "+"), ("chr2", 6000, "-"))}


def plain_genome():
    return make_genome({"chr1": 12_000, "chr2": 9000}, seed=4)


def overwrite(genome, contig, position, bases):
    start = genome.contigs.to_global(contig, position)
    genome.bases[start : start + len(bases)] = encode(bases)


def sample_reads(genome, alleles, seed, depth=20, step=12, **fields):
    return concordant_pairs(genome, depth, seed, **fields) + variant_pairs(genome, alleles, seed, step)


def write_pair(folder, genome=None, somatic=SOMATIC, germline=GERMLINE):
    genome = genome or plain_genome()
    tumour = write_alignments(folder / "tumour.bam", genome, sample_reads(genome, somatic | germline, 1))
    normal = write_alignments(folder / "normal.bam", genome, sample_reads(genome, germline, 2))
    return tumour, normal, write_fasta(folder / "ref.fa", genome)


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def call(output, *arguments, command="call"):
    result = invoke(command, *arguments, "-o", output)
    assert result.exit_code == 0, result.output
    return read_results(output)


def passing(call_set, somatic=None):
    return [each for each in call_set.calls if each.passed and somatic in (None, each.somatic)]


def records(output):
    with pysam.VariantFile(output / "calls.vcf.gz") as vcf:
        return [str(record) for record in vcf]


def spells(genome, junction, allele):
    """Whether a junction's sequence is the allele's, around its middle."""
    ends = [(end.contig, end.position, end.side) for end in junction.ends]
    said = "".join(spelt(genome, piece) for piece in joined(*ends, junction.inserted))
    true = "".join(spelt(genome, piece) for piece in allele)[400:-400]
    return true in said or reverse_complement(true) in said
