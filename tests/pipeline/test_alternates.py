"""A reference with another haplotype of a chromosome, as GRCh38 has for the MHC."""

from dataclasses import replace

from tests.alleles import joined, variant_pairs
from tests.builders import concordant_pairs, make_genome, write_alignments, write_fasta
from tests.pipeline.calling import call, plain_genome

PLAIN = plain_genome()
SEQUENCES = {name: PLAIN.fetch(name, 0, 10**6) for name in PLAIN.contigs.names}
GENOME = make_genome(SEQUENCES | {"chr2_alt": SEQUENCES["chr2"]})
TRANSLOCATION = {"x": joined(("chr1", 8000, "-"), ("chr2", 3000, "-"))}


def called(folder, genome, reads):
    folder.mkdir()
    files = write_alignments(folder / "sample.bam", genome, reads), write_fasta(folder / "ref.fa", genome)
    return [(each.junction, each.filters, each.alternatives) for each in call(folder / "out", *files).calls]


def on_alternate(read):
    contig, mate_contig = (name and name.replace("chr2", "chr2_alt") for name in (read.contig, read.mate_contig))
    return replace(read, contig=contig, mate_contig=mate_contig)


def test_an_alternate_copy_is_no_rival_even_if_the_aligner_put_most_reads_there(tmp_path):
    reads = concordant_pairs(PLAIN, 20) + variant_pairs(PLAIN, TRANSLOCATION, 1, 12)
    expected = called(tmp_path / "plain", PLAIN, reads)
    assert [each[1:] for each in expected] == [((), ())]
    assert called(tmp_path / "aware", GENOME, reads) == expected
    moved = {name for number, name in enumerate(sorted({read.name for read in reads})) if number % 3}
    unsure = [replace(on_alternate(read) if read.name in moved else read, mapping_quality=0) for read in reads]
    assert called(tmp_path / "unaware", GENOME, unsure) == expected
