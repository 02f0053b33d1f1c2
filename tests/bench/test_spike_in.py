from collections import Counter

import numpy as np
import pysam
import pytest

from destruct.bench.aligners import Aligner
from destruct.bench.genomes import contig_bases, generate_genome, write_fasta
from destruct.bench.junctions import choose_junctions, known_sites
from destruct.bench.reads import Source
from destruct.bench.spike_in import SpikeIn
from destruct.bench.transplant import transplant
from destruct.bench.truth import leftmost, overrun, spell
from destruct.errors import DestructError
from destruct.formats.alignments.reader import open_alignments
from destruct.formats.fasta.reference import load_reference
from destruct.model.bases import encode, reverse_complement
from destruct.settings.simulate import LibrarySettings, SpikeInSettings

GENOME = generate_genome({"one": 12_000, "two": 8_000}, seed=2)
LIBRARY = LibrarySettings(read_length=100, fragment_mean=300, fragment_deviation=30)


def test_junctions_have_the_homology_and_inserted_bases_that_they_claim():
    random = np.random.default_rng(0)
    sites = known_sites(GENOME, np.arange(len(GENOME.bases)), 100)
    truth = choose_junctions(GENOME, sites, SpikeInSettings(junctions=1_000), random)
    groups = Counter(true.group for true in truth)
    assert all(150 < groups[f"homology{length}"] < 250 for length in range(5))
    assert 8 < groups["inserted"] < 35
    assert {true.junction.first.side + true.junction.second.side for true in truth} == {"++", "+-", "-+", "--"}
    for true in truth:
        if true.group == "inserted":
            assert 1 <= len(true.junction.inserted) <= 5
            assert overrun(GENOME, *true.junction.ends) == 0
        else:
            assert true.group == f"homology{leftmost(GENOME, true.junction).homology}"


def test_too_many_junctions_are_refused():
    with pytest.raises(DestructError, match="Ask for fewer"):
        choose_junctions(GENOME, np.array([], np.int64), SpikeInSettings(), np.random.default_rng(0))


@pytest.mark.parametrize("reverse", [False, True])
def test_a_transplanted_read_keeps_its_flaws(reverse):
    #           clip  mismatch  insertion  deletion
    reference = "AA" + "ACGT" + "AC" + "GG" + "TT"
    template_ = "CC" + "GGAA" + "TT" + "CA" + "CG"
    read = pysam.AlignedSegment()
    read.query_sequence = "T" + "ACTT" + "GGG" + "AN" + "T="
    read.reference_start, read.cigarstring, read.is_reverse = 102, "1S4M3I2M2D2M", reverse
    read.query_qualities = pysam.qualitystring_to_array("ABCDEFGHIJKL")
    bases, qualities = "T" + "GGCA" + "GGG" + "TN" + "CG", "ABCDEFGHIJKL"
    expected = (reverse_complement(bases), qualities[::-1]) if reverse else (bases, qualities)
    assert transplant(read, 100, encode(reference), encode(template_)) == expected


def reads_of(path):
    with pysam.AlignmentFile(path) as file:
        assert {group["SM"] for group in file.header.to_dict()["RG"]} == {path.stem}
        return [read for read in file.fetch(until_eof=True) if not read.is_supplementary]


@pytest.mark.parametrize("kind", ["simulated", "real", "single-end"])
def test_spiking(tmp_path, kind):
    aligner = Aligner(GENOME, tmp_path, "builtin")
    (scratch := tmp_path / "scratch").mkdir()
    spike_in = SpikeIn(aligner, SpikeInSettings(junctions=8), 1, tmp_path, scratch)
    if kind == "simulated":
        truth = spike_in.into_simulated(LIBRARY, avoid=(GENOME.contigs.to_global("two", 0), len(GENOME.bases)))
    else:
        library = LIBRARY if kind == "real" else LibrarySettings(read_length=100, paired=False)
        bam = aligner.sequence([Source(contig_bases(GENOME, "one"), 32)], library, 0, tmp_path / "given.bam")
        fasta = write_fasta(GENOME, tmp_path / "ref.fa")
        truth = spike_in.into_real(open_alignments(bam, load_reference(fasta, scratch), scratch), fasta)
    assert {end.contig for true in truth for end in true.junction.ends} == {"one"}
    tumour, normal = reads_of(tmp_path / "tumour.bam"), reads_of(tmp_path / "normal.bam")
    assert not {read.query_name for read in tumour} & {read.query_name for read in normal}
    assert len({read.get_tag("RG") for read in tumour + normal}) == 1
    assert 0.8 < sum(not read.query_name.startswith("sv") for read in tumour) / len(normal) < 1.25

    def crossing(reads):
        text = " ".join(read.query_sequence for read in reads)
        text += reverse_complement(text)
        return sum(text.count(spell(GENOME, true.junction, 12)) for true in truth)

    assert crossing(normal) == 0
    assert 3.5 < crossing(tumour) / len(truth) < 8.5  # 8x, of which three quarters reach 12 bases past the break
