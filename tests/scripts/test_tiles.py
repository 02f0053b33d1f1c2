from dataclasses import replace

import numpy as np
import pysam
import pytest

from destruct.bench.aligners import Aligner
from destruct.bench.genomes import generate_genome, write_fasta
from destruct.bench.patient import Patient
from destruct.bench.truth import spell
from destruct.bench.truth_files import read_truth, write_truth_bedpe
from destruct.formats.fasta.reference import load_reference
from destruct.model.bases import decode, encode, reverse_complement
from destruct.settings.simulate import LibrarySettings, PatientSettings
from scripts.benchmarks.realistic import haplotype
from scripts.benchmarks.tiles import Copies, repeated, tile_pair


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    genome = generate_genome({"chr20a": 12_000, "chr20b": 8_000}, 1)
    settings = PatientSettings(germline_events=0, somatic_events=4, clones=(1.0,), snps=0, indels=0, untemplated=0)
    patient = Patient(genome, replace(settings, min_size=400, max_size=600, spacing=600), 1)
    library = replace(LibrarySettings().without_artefacts(), chimeras=0.02)
    for name, depth, purity in (("tumour", 30, 1), ("normal", 2, 0)):
        Aligner(genome, folder, "builtin").sequence(patient.sources(depth, purity), library, 1, folder / f"{name}.bam")
    write_fasta(genome, folder / "ref.fa")
    write_truth_bedpe(patient.truth(), folder / "truth.bedpe")
    return folder


def describe(folder, prefix, scratch):
    """For contigs with this prefix: the reference, the reads with their mismatches, and reads across true junctions."""
    genome = load_reference(folder / "ref.fa", scratch).genome
    contigs = {name: genome.fetch(name, 0, 20_000) for name in genome.contigs.names if name.startswith(prefix)}
    with pysam.AlignmentFile(folder / "tumour.bam") as file:
        reads = [read for read in file.fetch(until_eof=True) if read.reference_name in contigs]
    mismatches = []
    for read in reads:
        bases, reference = read.query_sequence, contigs[read.reference_name]
        mismatches.append([at for at, place in read.get_aligned_pairs(True) if bases[at] != reference[place]])
    text = " ".join(read.query_sequence for read in reads)
    junctions = [true.junction for true in read_truth(folder / "truth.bedpe") if true.junction.first.contig in contigs]
    crossing = sum((text + reverse_complement(text)).count(spell(genome, junction, 10)) for junction in junctions)
    return "".join(contigs.values()), reads, mismatches, crossing


def test_each_tile_is_new_sequence_with_the_same_evidence(small, tmp_path):
    tile_pair([Copies(small, 2)], tmp_path)
    _, _, mismatches, crossing = describe(small, "chr20", tmp_path)
    tiles = [describe(tmp_path, prefix, tmp_path) for prefix in ("t000_", "t001_")]
    assert np.mean([one == other for one, other in zip(tiles[0][0], tiles[1][0], strict=True)]) < 0.3
    assert not {read.query_name for read in tiles[0][1]} & {read.query_name for read in tiles[1][1]}
    for _, reads, own_mismatches, own_crossing in tiles:
        assert own_mismatches == mismatches
        assert own_crossing > 0.7 * crossing > 20  # recoding destroys homology, which spoils some
        assert {read.get_tag("SA")[:5] for read in reads if read.has_tag("SA")} == {reads[0].reference_name[:5]}


def test_renamed_tiles_differ_and_keep_every_base_of_the_evidence(small, tmp_path):
    tile_pair([Copies(small, 6, renamed=True)], tmp_path)
    original, tile = describe(small, "chr20", tmp_path), describe(tmp_path, "t005_", tmp_path)
    renaming = str.maketrans(dict(zip(original[0], tile[0], strict=True)))
    assert original[0].translate(renaming) == tile[0] != original[0]
    assert [read.query_sequence.translate(renaming) for read in original[1]] == [r.query_sequence for r in tile[1]]
    assert reverse_complement("ACGT".translate(renaming)) == "ACGT".translate(renaming)


def test_a_haplotype_carries_its_own_variants_within_the_loci():
    variants = [
        (1, 2, "T", (1, 0)),
        (3, 6, "T", (1, 1)),
        (4, 5, "G", (1, 1)),
        (7, 8, "A", (1, 1)),
        (9, 10, "CGG", (0, 1)),
    ]
    reference, loci = encode("ACGTACGTACGT"), [(0, 7), (8, 12)]
    assert [decode(haplotype(reference, loci, variants, copy)) for copy in (0, 1)] == ["ATGTGACGT", "ACGTGACGGGT"]


def test_thinning_keeps_abnormal_fragments_whole(small, tmp_path):
    tile_pair([Copies(small, 1, background=0.1)], tmp_path)
    before, after = describe(small, "chr20", tmp_path)[1], describe(tmp_path, "t000_", tmp_path)[1]
    abnormal = {read.query_name for read in before if read.has_tag("SA") or not read.is_proper_pair}
    assert sum(read.query_name in abnormal for read in after) == sum(read.query_name in abnormal for read in before)
    assert 0.05 < sum(read.query_name not in abnormal for read in after) / len(before) < 0.2


def test_repeats_are_found_on_either_strand():
    random = np.random.default_rng(0)
    bases, unit = random.integers(0, 4, 1_000, np.uint8), random.integers(0, 4, 30, np.uint8)
    for copy in range(10):
        bases[100 * copy : 100 * copy + 30] = unit if copy % 2 else 3 - unit[::-1]
    assert np.array_equal(repeated(bases), np.arange(1_000) % 100 < 30)
