from collections import Counter, defaultdict

import pysam
import pytest

from destruct.api import read_results
from destruct.model.records import FIRST, REVERSE, SECOND, SECONDARY, SUPPLEMENTARY
from tests.builders import Read, concordant_pairs, pair, write_alignments
from tests.report import study


def records_of(path, **options):
    with pysam.AlignmentFile(path, **options) as file:
        return list(file.fetch(until_eof=True))


def assert_counts_add_up(folder):
    weights = {
        (*(read.get_tag(tag) for tag in ("sv", "sm", "ev")), read.query_name): read.get_tag("wt")
        for read in records_of(folder / "evidence.bam")
    }
    totals = Counter()
    for key, weight in weights.items():
        totals[key[:3]] += weight
    call_set = read_results(folder)
    expected = {
        (call.name, sample.name, kind): count
        for call in call_set.calls
        for sample, counts in zip(call_set.samples, call.counts, strict=True)
        for kind, count in (("split", counts.variant_split), ("spanning", counts.variant_spanning))
        if count
    }
    assert expected
    assert {key: round(total) for key, total in totals.items()} == expected
    return set(weights.values())


def test_fragments_add_up_to_the_calls_counts(finished):
    assert assert_counts_add_up(finished) == {1}


def test_every_fragment_has_both_reads_even_at_the_end_of_the_file(finished):
    records, reads = records_of(finished / "evidence.bam"), defaultdict(list)
    for read in records:
        reads[read.get_tag("sv"), read.get_tag("sm"), read.query_name].append(read.flag & (FIRST | SECOND))
    assert {tuple(sorted(flags)) for flags in reads.values()} == {(FIRST, SECOND)}
    assert records[-1].reference_name is None


def test_records_are_those_of_the_inputs_with_new_tags(finished, inputs):
    def fields(read):
        return tuple(read.to_string().split("\t")[:11])

    originals = {
        study.TUMOUR: set(map(fields, records_of(inputs / "tumour.bam"))),
        study.NORMAL: set(map(fields, records_of(inputs / "normal.cram", reference_filename=_fasta(inputs)))),
    }
    for read in records_of(finished / "evidence.bam"):
        assert fields(read) in originals[read.get_tag("sm")]
        assert [tag for tag, _ in read.get_tags()] == ["XY", "RG", "sv", "sm", "ev", "wt"]
        assert read.get_tag("RG") == read.get_tag("sm")


def _fasta(inputs):
    """A copy, for pysam to index."""
    (copy := inputs / "indexed.fa").write_bytes((inputs / "ref.fa").read_bytes())
    return str(copy)


def test_it_is_indexed_and_has_a_read_group_for_each_sample(finished, call_at):
    with pysam.AlignmentFile(finished / "evidence.bam") as file:
        assert [group["SM"] for group in file.header["RG"]] == [study.TUMOUR, study.NORMAL]
        found = {(read.get_tag("sv"), read.get_tag("sm")) for read in file.fetch("chr2", 15_500, 15_600)}
    assert found == {(call_at(15_500, 17_000).name, name) for name in (study.TUMOUR, study.NORMAL)}


def test_a_subsampled_pile_up_adds_up_by_weight(call, inputs, tmp_path):
    genome, deletion = study.genome(), {"deletion": study.SOMATIC["deletion"]}
    deep = [
        read for seed in range(3) for read in study.variant_pairs(genome, {f"d{seed}": deletion["deletion"]}, seed, 1)
    ]
    write_alignments(inputs / "deep.bam", genome, concordant_pairs(genome, 5) + deep)
    (tmp_path / "few.toml").write_text("[resolve]\nmax_fragments = 100\n")
    weights = assert_counts_add_up(call("--evidence-bam", "--config", tmp_path / "few.toml", files=["deep.bam"]))
    assert max(weights) > 2


def test_a_slice_gives_the_reads_that_it_has(call, inputs):
    """Here each fragment's first read is missing. A supplementary alignment comes too, but not a secondary one."""
    genome = study.genome()
    reads = [read for read in study.variant_pairs(genome, {"d": study.SOMATIC["deletion"]}, 0, 3) if read.flag & SECOND]
    split = next(read for read in reads if read.cigar.endswith("M") and 30 <= read.operations[0][0] < 50)
    length = split.operations[0][0]
    piece = {"name": split.name, "mate_contig": "chr1", "mate_position": split.mate_position}
    split.tags["SA"] = f"chr1,{5001 - length},-,{length}M{100 - length}S,60,0;"
    reads += [
        Read("chr1", 5000 - length, f"{length}M{100 - length}H", flag=split.flag | flag, **piece)
        for flag in (SUPPLEMENTARY, SECONDARY)
    ]
    write_alignments(inputs / "slice.bam", genome, concordant_pairs(genome, 5) + reads)
    folder = call("--evidence-bam", files=["slice.bam"])
    assert_counts_add_up(folder)
    flags = [read.flag for read in records_of(folder / "evidence.bam") if read.query_name == split.name]
    assert flags == [split.flag | SUPPLEMENTARY, split.flag]


@pytest.mark.parametrize("reads", [[], pair(Read("chr1", 100), Read("chr2", 100, flag=REVERSE), "alone")])
def test_a_run_without_calls_has_an_empty_file(call, inputs, reads):
    genome = study.genome()
    write_alignments(inputs / "plain.bam", genome, concordant_pairs(genome, 3) + reads)
    folder = call("--evidence-bam", files=["plain.bam"])
    assert records_of(folder / "evidence.bam") == []
    assert (folder / "evidence.bam.bai").exists()
