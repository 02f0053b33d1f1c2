"""Copied sequence, from reads to records."""

import pysam
import pytest

from destruct.formats.results.calls import write_calls
from tests.builders import make_genome, write_alignments, write_fasta
from tests.pipeline.calling import call, records, sample_reads


def fields(folder):
    with pysam.VariantFile(folder / "calls.vcf.gz") as vcf:
        return [(each.info["SVTYPE"], each.info["EVENTTYPE"], each.samples[0]["GT"]) for each in vcf]


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    folder, genome = tmp_path_factory.mktemp("copied"), make_genome({"chr1": 16_000}, seed=6)
    allele = [("chr1", 11_550, 12_000, False), ("chr1", 3000, 4200, False), ("chr1", 12_000, 12_450, False)]
    reads = write_alignments(folder / "reads.bam", genome, sample_reads(genome, {"copy": allele}, 1))
    inputs = reads, write_fasta(folder / "ref.fa", genome)
    return folder, genome, inputs, call(folder / "out", *inputs, "--no-report")


def test_a_dispersed_copy_is_breakends_with_one_genotype(copied):
    assert fields(copied[0] / "out") == [("BND", "DUP:DISPERSED", (0, 1))] * 4


def test_what_is_read_back_is_written_the_same(copied, tmp_path):
    folder, genome, _, call_set = copied
    write_calls(tmp_path, call_set, genome)
    assert records(tmp_path) == records(folder / "out")


def test_its_sites_are_genotyped_as_one_event(copied, tmp_path):
    folder, _, inputs, _ = copied
    call(tmp_path, folder / "out/calls.vcf.gz", *inputs, command="genotype")
    assert fields(tmp_path) == fields(folder / "out")
