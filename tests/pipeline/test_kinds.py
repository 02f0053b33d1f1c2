"""The kinds of input that labs have, from reads to results."""

import json
from dataclasses import replace

import click
import numpy as np
import pysam
import pytest

from destruct.cli.main import main
from destruct.model.bases import decode, encode
from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.records import DUPLICATE, REVERSE
from destruct.score.counts import off_target
from tests.alleles import _aligned, joined, variant_pairs
from tests.builders import Read, concordant_pairs, make_genome, pair, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call, invoke, passing, plain_genome, sample_reads

GENOME = plain_genome()
DELETION = joined(("chr1", 3000, "+"), ("chr1", 5000, "-"))


def inputs(folder, *samples, genome=GENOME):
    paths = [write_alignments(folder / f"{number}.bam", genome, reads) for number, reads in enumerate(samples)]
    return *paths, write_fasta(folder / "ref.fa", genome)


def summary(output):
    return json.loads((output / "summary.json").read_text())


def amplicon(pieces, count, name, umis=False, copies=1):
    length = sum(end - start for _, start, end, _ in pieces)
    mates = _aligned(GENOME, pieces, 0, False), _aligned(GENOME, pieces, length - 100, True)
    reads = []
    for molecule, copy in np.ndindex(count, copies):
        fields = {"tags": {"RX": random_bases(12, (molecule, count))}} if umis else {}
        marked = (replace(each, flag=each.flag | DUPLICATE * bool(molecule), **fields) for each in mates)
        reads += pair(*marked, f"{name}.{molecule}.{copy}")
    return reads


def panel(variant=40, umis=False, copies=1):
    reads = amplicon([("chr1", 3000, 3080, False), ("chr1", 3150, 3240, False)], variant, "lost", umis, copies)
    for start in (1000, 3000, 6000):
        reads += amplicon([("chr1", start, start + 240, False)], 120, str(start), umis)
    return reads


@pytest.mark.parametrize(("umis", "copies"), [(False, 1), (True, 4)])
def test_an_amplicon_has_the_fraction_of_its_molecules(tmp_path, umis, copies):
    (found,) = passing(call(tmp_path / "out", *inputs(tmp_path, panel(umis=umis, copies=copies))))
    assert (found.junction.size, found.counts[0].variant, found.counts[0].reference) == (70, 40, 120)
    (library,) = summary(tmp_path / "out")["libraries"]
    assert (library["kind"], library["umis"]) == ("amplicon", umis)
    assert "0: PCR amplicons" in (tmp_path / "out/report.html").read_text()


def test_the_option_overrules_the_kind(tmp_path):
    assert not passing(call(tmp_path / "out", *inputs(tmp_path, panel()), "--library-kind", "shotgun"))
    assert summary(tmp_path / "out")["libraries"][0]["kind"] == "shotgun"


@pytest.mark.rule("DeepEnd")
def test_a_deep_end_is_counted_in_a_subsample(tmp_path):
    (tmp_path / "few.toml").write_text("[resolve]\nmax_fragments = 100\n")
    files, counts = inputs(tmp_path, sample_reads(GENOME, {"lost": DELETION}, 1, depth=150)), []
    for subsampled, options in ((0, ()), (2, ("--config", tmp_path / "few.toml"))):
        (found,) = passing(call(output := tmp_path / str(subsampled), *files, "--no-report", *options))
        assert summary(output)["rules"]["count"]["DeepEnd"] == subsampled
        counts.append(found.counts[0].reference)
    assert counts[1] == pytest.approx(counts[0], rel=0.15)


def around(left, right, name):
    return pair(Read("chr1", left), Read("chr1", right, flag=REVERSE), name, proper=True)


@pytest.mark.rule("Uninformative", "SameMolecule", "VariantFragment")
@pytest.mark.parametrize(
    ("extra", "split", "spanning"),
    [
        ([], 0, 0),  # the variant's own reads lie at both ends
        (around(2950, 3200, "across"), 1, 0),
        (around(2903, 3153, "two bases past"), 0, 1),
        (around(2650, 2903, "ends two bases past"), 0, 0),
        (around(2950, 3200, "one") + around(2950, 3200, "copy"), 1, 0),
        (around(2950, 3200, "one") + around(2951, 3200, "another"), 2, 0),
    ],
)
def test_each_reference_molecule_counts_once(tmp_path, extra, split, spanning):
    elsewhere = [read for read in concordant_pairs(GENOME, 10) if read.contig == "chr2"]
    reads = elsewhere + variant_pairs(GENOME, {"lost": DELETION}, 1) + extra
    (found,) = passing(call(tmp_path / "out", *inputs(tmp_path, reads), "--no-report"))
    assert found.counts[0].reference_by_end == ((split, spanning), (0, 0))
    assert summary(tmp_path / "out")["rules"]["count"]["VariantFragment"] > 0


@pytest.mark.rule("OffTargetEnd")
@pytest.mark.parametrize(
    ("fragments", "beside", "expected"), [((100, 2), 20, True), ((100, 2), 30, False), ((8, 0), 0, False)]
)
def test_an_end_is_off_target_if_its_side_is_bare(fragments, beside, expected):
    depths = np.full(1000, 100 * BIN_SIZE, np.int32)
    depths[700:800] = beside * BIN_SIZE
    found = off_target(np.array([[20_000, 780 * BIN_SIZE]]), np.array([fragments], float), Depth(depths), 500)
    assert found.tolist() == [[False, expected]]


def test_a_fusion_has_the_fraction_of_its_captured_end(tmp_path):
    captured = [read for read in concordant_pairs(GENOME, 40) if read.contig == "chr1"]
    reads = captured + variant_pairs(GENOME, {"fusion": joined(("chr1", 3000, "+"), ("chr2", 5000, "-"))}, 1, 15)
    (found,) = passing(call(tmp_path / "out", *inputs(tmp_path, reads), "--no-report"))
    at_bait, at_partner = map(sum, found.counts[0].reference_by_end)
    assert (found.counts[0].reference, at_partner) == (at_bait, 0)


@pytest.mark.parametrize(("topology", "sign"), [(None, "reads"), ("circular", "header"), ("linear", None)])
def test_a_circle_has_an_event_across_its_origin(tmp_path, topology, sign):
    alleles = {name: joined(("chr2", 8999 - n, "+"), ("chr2", n, "-")) for name, n in (("origin", 0), ("lost", 700))}
    reads, reference = inputs(tmp_path, sample_reads(GENOME, alleles, 1))
    with pysam.AlignmentFile(reads) as old:
        header = str(old.header).replace("LN:9000", "LN:9000" + f"\tTP:{topology}" * bool(topology))
        with pysam.AlignmentFile(tmp_path / "new.bam", "wb", header=pysam.AlignmentHeader.from_text(header)) as new:
            for record in old:
                new.write(record)
    calls = call(tmp_path / "out", tmp_path / "new.bam", reference).calls
    told = [(each.filters, each.event_type, each.info.get("ARCLEN")) for each in calls]
    assert summary(tmp_path / "out")["circular_contigs"].get("chr2") == sign
    if sign:
        assert told == [(("CircularOrigin",), None, None), ((), "DEL", -1400)]
    else:
        assert told == [((), "DUP:TANDEM", None)] * 2


def person(genome, seed, lost=False):
    """Reads with SNPs, a third of them homozygous. With `lost`, all are from one haplotype."""
    random, reads = np.random.default_rng(seed), []
    places, owner = random.choice(20_000, 80, replace=False), random.integers(0, 3, 80)
    for haplotype in range(2):
        bases = encode(genome.fetch("chr1", 0, 20_000)).copy()
        bases[places[owner != (0 if lost else haplotype)]] ^= 1
        own = make_genome({"chr1": decode(bases)})
        pairs = concordant_pairs(own, 12, seed=10 * seed + haplotype + 2 * lost)
        reads += [replace(read, bases=own.fetch("chr1", read.position, read.end)) for read in pairs]
    return reads


@pytest.mark.parametrize(
    ("tumour", "normal", "verdict", "warning"),
    [
        ((1, True), (1, False), "same person", None),
        ((1, True), (2, False), "different people", "different people"),
        ((1, False), (1, True), "swapped", "may be swapped"),
    ],
)
def test_the_samples_are_compared_at_their_snps(tmp_path, tumour, normal, verdict, warning):
    genome = make_genome({"chr1": 20_000})
    call(tmp_path / "out", *inputs(tmp_path, person(genome, *tumour), person(genome, *normal), genome=genome))
    told = summary(tmp_path / "out")
    assert told["pairs"][0]["verdict"] == verdict
    assert [warning in each for each in told["warnings"]] == [True] * bool(warning)


def path_parameters():
    for name in main.list_commands(None):
        for parameter in main.get_command(None, name).params:
            if isinstance(parameter.type, click.Path):
                yield pytest.param(name, parameter, id=f"{name} {parameter.name}")


@pytest.mark.parametrize(("command", "chosen"), list(path_parameters()))
def test_every_path_of_every_command_refuses_a_url(tmp_path, monkeypatch, command, chosen):
    monkeypatch.chdir(tmp_path)
    words = []
    for parameter in main.get_command(None, command).params:
        if parameter is chosen or parameter.required:
            other = parameter.type.choices[0] if isinstance(parameter.type, click.Choice) else "1"
            words += parameter.opts[:1] if isinstance(parameter, click.Option) else []
            words.append("madeup://store/a.svg" if parameter is chosen else other)
    result = invoke(command, *words)
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert "madeup://store/a.svg: this is a URL, and only local files are read" in result.output


def test_the_secrets_of_a_url_are_not_repeated():
    assert "madeup://store/a.bam: this" in invoke("call", "madeup://me:word@store/a.bam?sig=word", "ref.fa").output


def test_a_file_url_is_told_its_path():
    assert "Give the plain path, /data/a.bam" in invoke("call", "file:///data/a.bam", "ref.fa").output
