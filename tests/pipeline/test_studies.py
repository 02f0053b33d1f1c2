"""Study designs, noise, and the commands around `call`."""

import json
from dataclasses import replace

import numpy as np
import pytest

from destruct import api
from destruct.model.records import REVERSE
from destruct.score import recount
from tests.alleles import joined, variant_pairs
from tests.builders import Read, concordant_pairs, make_genome, pair, write_alignments, write_fasta
from tests.pipeline.calling import (
    GERMLINE,
    SOMATIC,
    call,
    invoke,
    passing,
    plain_genome,
    records,
    sample_reads,
    write_pair,
)

GENOME = plain_genome()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_pair(tmp_path_factory.mktemp("pair"))


def kinds(calls):
    return [each.junction.kind for each in calls]


def test_a_pair(files, tmp_path):
    result = call(tmp_path, *files)
    assert kinds(passing(result, True)) == ["deletion", "translocation"]
    assert kinds(passing(result, False)) == ["duplication"]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["calls"]["somatic_passing"] == {"deletion": 1, "translocation": 1}
    assert summary["libraries"][0]["fragment_mean"] == pytest.approx(350, abs=10)
    assert "Somatic junctions that pass: 2" in (tmp_path / "destruct.log").read_text()


def test_counts_are_of_fragments_that_cross_the_break(files, tmp_path):
    tumour, normal = passing(call(tmp_path, *files))[0].counts
    variant = variant_pairs(GENOME, SOMATIC | GERMLINE, 1, 12)
    crossing = {
        read.name
        for read in variant
        if read.name.startswith("deletion")
        if (read.position < 4000) != (read.mate_position < 4000)
        or any(n >= 6 and kind == "S" for n, kind in read.operations)
    }
    assert tumour.variant == pytest.approx(len(crossing), abs=1)
    pairs = concordant_pairs(GENOME, 20, 2)
    spans = [
        (read.position, read.position + read.template_length)
        for read in pairs
        if read.contig == "chr1" and read.template_length > 0
    ]
    around = [sum(start < end_at - 10 and end_at + 10 < end for start, end in spans) for end_at in (3000, 5000)]
    assert (normal.variant, normal.reference) == (0, pytest.approx(np.mean(around), abs=2))


def test_one_input_is_genotyped_and_never_somatic(files, tmp_path):
    calls = passing(call(tmp_path, files[0], files[2]))
    assert [(each.somatic, each.counts[0].likelihoods[0] > 0) for each in calls] == [(False, True)] * 3


def test_counts_are_the_same_when_their_buffers_overflow(files, tmp_path, monkeypatch):
    call(tmp_path / "roomy", *files)
    monkeypatch.setattr(recount, "_FIRST_ROOM", 1)
    call(tmp_path / "cramped", *files)
    assert records(tmp_path / "cramped") == records(tmp_path / "roomy") != []


def test_threads_change_nothing(files, tmp_path):
    for threads in (1, 3):
        call(tmp_path / str(threads), *files, "--threads", threads)
    assert records(tmp_path / "1") == records(tmp_path / "3") != []


@pytest.mark.parametrize(
    ("option", "text", "expected"),
    [
        ("--region", "chr2:2,900-3,100", ["translocation"]),
        ("--include", "chr1\t4900\t5100\nchr2\t5900\t6100\n", ["deletion", "duplication"]),
        ("--include", "", []),
        ("--exclude", "chr2\t2900\t3100\n", ["deletion", "duplication"]),
    ],
)
def test_regions_choose_junctions_by_either_end(files, tmp_path, option, text, expected):
    (tmp_path / "regions.bed").write_text(text)
    calls = call(tmp_path / "out", *files, option, text if option == "--region" else tmp_path / "regions.bed").calls
    assert kinds(calls) == expected


def test_a_region_follows_its_reads_to_a_far_end(tmp_path):
    genome = make_genome({"chr1": 6000, "chr2": 70_000})
    files = write_pair(tmp_path, genome, {"x": joined(("chr1", 3000, "+"), ("chr2", 60_000, "-"))}, {})
    (whole,), (part,) = call(tmp_path / "all", *files).calls, call(tmp_path / "part", *files, "--region", "chr1").calls
    assert (part.junction, part.counts, part.somatic) == (whole.junction, whole.counts, True)


def test_tumours_are_called_jointly(files, tmp_path):
    alleles = {"deletion": SOMATIC["deletion"], "own": joined(("chr1", 10_000, "+"), ("chr2", 1000, "+"))}
    relapse = write_alignments(tmp_path / "relapse.bam", GENOME, sample_reads(GENOME, alleles, 3))
    result = call(tmp_path / "out", "--tumour", files[0], "--tumor", relapse, "--normal", files[1], files[2])
    assert [sample.name for sample in result.samples] == ["tumour", "relapse", "normal"]
    present = [[counts.variant > 0 for counts in each.counts] for each in passing(result, True)]
    assert present == [[True, True, False], [True, False, False], [False, True, False]]


def test_a_family_is_genotyped(tmp_path):
    def without_the_reference(reads):
        lost = {
            read.name
            for read in reads
            if read.name.startswith("pair") and read.contig == "chr1" and 2700 < read.position < 5200
        }
        return [read for read in reads if read.name not in lost]

    deletion = {"deletion": SOMATIC["deletion"]}
    people = [
        sample_reads(GENOME, {}, 1),
        sample_reads(GENOME, deletion, 2),
        without_the_reference(sample_reads(GENOME, deletion, 3)),
    ]
    options = [
        part
        for i, reads in enumerate(people)
        for part in ("--sample", write_alignments(tmp_path / f"{i}.bam", GENOME, reads))
    ]
    (found,) = call(tmp_path / "out", *options, write_fasta(tmp_path / "ref.fa", GENOME)).calls
    assert [counts.likelihoods.index(0) for counts in found.counts] == [0, 1, 2]
    assert found.counts[0].depth_ratio == pytest.approx(1, abs=0.25)
    assert found.counts[2].depth_ratio < 0.1


def test_somatic_is_withheld_when_the_normal_is_too_shallow(files, tmp_path):
    normal = write_alignments(tmp_path / "thin.bam", GENOME, concordant_pairs(GENOME, 1.5, 5))
    calls = passing(call(tmp_path / "out", files[0], normal, files[2]))
    assert [each.somatic for each in calls] == [False] * 3


def test_a_swapped_pair_is_noticed(tmp_path):
    alleles = {i: joined(("chr1", 1000 + 1500 * i, "+"), ("chr2", 1000 + 1500 * i, "-")) for i in range(4)}
    tumour, normal, reference = write_pair(tmp_path, GENOME, alleles, {})
    assert "swapped" in invoke("call", normal, tumour, reference, "-o", tmp_path / "out").output
    assert "swapped" not in invoke("call", tumour, normal, reference, "-o", tmp_path / "out").output.replace(
        tmp_path.name, ""
    )


@pytest.mark.parametrize(("chimeras", "passes"), [(0, True), (3000, False)])
def test_the_same_few_fragments_pass_in_a_quiet_library_only(tmp_path, chimeras, passes):
    random = np.random.default_rng(0)
    reads = concordant_pairs(GENOME, 20)
    for number in range(2):
        reads += pair(Read("chr1", 2700 + 60 * number), Read("chr1", 5100 + 70 * number, flag=REVERSE), f"true{number}")
    for number, start in enumerate(random.integers(0, 7000, chimeras).tolist()):
        reads += pair(
            Read("chr1", start), Read("chr1", start + int(random.integers(900, 4500)), flag=REVERSE), f"noise{number}"
        )
    sample = write_alignments(tmp_path / "sample.bam", GENOME, reads)
    assert len(passing(call(tmp_path / "out", sample, write_fasta(tmp_path / "ref.fa", GENOME)))) == passes


def test_a_pile_up_is_subsampled_and_its_counts_scaled(tmp_path):
    reads = concordant_pairs(GENOME, 10) + [
        replace(read, name=f"{read.name}.{seed}")
        for seed in range(4)
        for read in variant_pairs(GENOME, SOMATIC, seed, 1)
    ]
    files = write_alignments(tmp_path / "deep.bam", GENOME, reads), write_fasta(tmp_path / "ref.fa", GENOME)
    (tmp_path / "few.toml").write_text("[resolve]\nmax_fragments = 100\n")
    whole, sampled = call(tmp_path / "all", *files), call(tmp_path / "few", *files, "--config", tmp_path / "few.toml")
    assert [each.counts[0].variant for each in sampled.calls] == pytest.approx(
        [each.counts[0].variant for each in whole.calls], rel=0.3
    )
    assert "subsample" in (tmp_path / "few" / "destruct.log").read_text()


def test_an_end_on_a_decoy_is_filtered(tmp_path):
    genome = make_genome({"chr1": 6000, "chrUn_JTFH01000001v1_decoy": 6000})
    files = write_pair(tmp_path, genome, {"x": joined(("chr1", 3000, "+"), (genome.contigs.names[1], 3000, "-"))}, {})
    assert [each.filters for each in call(tmp_path / "out", *files).calls] == [("OtherContig",)]


def test_a_panel_holds_the_normals_junctions_and_filters_them(files, tmp_path):
    call(tmp_path / "pair", *files)
    call(tmp_path / "alone", files[1], files[2])
    panel = tmp_path / "panel.bedpe"
    assert invoke("panel", tmp_path / "pair", tmp_path / "alone", "-o", panel).exit_code == 0
    assert [line.split("\t")[7:] for line in panel.read_text().splitlines()[1:]] == [["2", "-", "+", "duplication"]]
    calls = call(tmp_path / "out", files[0], files[2], "--panel", panel).calls
    assert [each.filters for each in calls] == [(), (), ("Panel",)]
    assert "twice" in invoke("panel", tmp_path / "pair", tmp_path / "pair", "-o", panel).output


def test_genotype_reports_every_site_even_if_it_is_a_little_off(files, tmp_path):
    rows = [
        "chr1 3004 3005 chr1 5009 5010 off . + -",
        "chr1 10000 10001 chr2 900 901 absent . + +",
        "2 5950 6050 2 6950 7050 rough . - +",
    ]
    (tmp_path / "sites.bedpe").write_text("\n".join(rows))
    result = call(tmp_path / "out", tmp_path / "sites.bedpe", *files, command="genotype")
    found = {each.info["SITE"]: [counts.likelihoods.index(0) > 0 for counts in each.counts] for each in result.calls}
    assert found == {"off": [True, False], "absent": [False, False], "rough": [True, True]}
    assert result.calls[0].junction.first.position == 3004
    assert result.calls[0].counts[0].variant_split > 5


def test_genotyping_our_own_calls_gives_their_counts(files, tmp_path):
    first = call(tmp_path / "first", *files)
    options = "--tumour", files[0], "--normal", files[1], files[2]
    again = call(tmp_path / "again", tmp_path / "first" / "calls.vcf.gz", *options, command="genotype")
    assert [(each.counts, each.somatic) for each in again.calls] == [
        (each.counts, each.somatic) for each in first.calls
    ]


def test_the_optional_callers_add_their_evidence(files, tmp_path):
    plain, full = (
        call(tmp_path / "plain", *files),
        call(tmp_path / "full", *files, "--with", "intervals,unbalanced,end-depth,complex"),
    )
    assert [each.junction for each in passing(full)] == [each.junction for each in passing(plain)]
    assert set(passing(full)[0].info) > set(passing(plain)[0].info)


def test_the_python_interface(files, tmp_path):
    result = api.call(*files, output=tmp_path, settings={"resolve": {"min_size": 1500}}, report=False, quiet=True)
    assert kinds(result.calls) == ["deletion", "translocation"]
    assert api.read_results(tmp_path) == result
    with pytest.raises(api.InputError, match="no such file"):
        api.call(tmp_path / "absent.bam", None, files[2], output=tmp_path / "other")


@pytest.mark.parametrize(
    "arguments",
    [
        ["r.fa"],
        ["a", "b", "c", "r.fa"],
        ["--normal", "a", "r.fa"],
        ["a", "b", "--sample", "c", "r.fa"],
        ["a", "r.fa", "--with", "x"],
    ],
)
def test_a_muddled_command_line_is_a_usage_error(arguments):
    assert invoke("call", *arguments).exit_code == 2
