import re
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pysam
import pytest

from destruct.bench.aligners import Aligner
from destruct.bench.genomes import genome_of, random_bases
from destruct.bench.programs import run_pipeline
from destruct.bench.reads import Source, generate_reads, write_fastq
from destruct.errors import DestructError
from destruct.model.bases import decode, reverse_complement
from destruct.settings.simulate import LibrarySettings

TEXT = decode(random_bases(np.random.default_rng(0), 10_000))
BOTH_STRANDS = TEXT + "N" + reverse_complement(TEXT)
PERFECT = replace(LibrarySettings().without_artefacts(), error_rate=0, read_length=100, fragment_deviation=20)


def reads_of(text=TEXT, depth=30, **changes):
    lines = b"".join(generate_reads([Source(text, depth)], replace(PERFECT, **changes), 1)).decode().splitlines()
    return lines[1::4], lines[3::4]


def is_ordinary(first, second):
    start, end = BOTH_STRANDS.find(first), BOTH_STRANDS.find(reverse_complement(second)) + len(second)
    return start >= 0 and 300 < end - start < 540


def test_perfect_pairs_face_each_other_at_the_depth_asked_for():
    reads, _ = reads_of()
    assert all(map(is_ordinary, reads[::2], reads[1::2]))
    assert len(reads) * 100 / (len(TEXT) - 420) == pytest.approx(30, rel=0.08)
    assert sum(read in TEXT for read in reads[::2]) / len(reads) == pytest.approx(0.25, abs=0.03)
    assert reads == reads_of()[0]


def test_no_read_comes_from_unknown_bases():
    reads, _ = reads_of(TEXT[:2_000] + "N" + TEXT[2_000:4_000])
    assert reads and all(read in BOTH_STRANDS for read in reads)


def test_qualities_say_how_often_bases_are_wrong():
    reads, qualities = reads_of("A" * 10_000, 300, error_rate=0.01)
    calls = Counter()
    for read, quality in zip(reads, qualities, strict=True):
        right = "A" if read.count("A") > 50 else "T"
        calls.update(zip(quality, (base != right for base in read), strict=True))
    assert sum(count for (_, wrong), count in calls.items() if wrong) / calls.total() == pytest.approx(0.01, rel=0.1)
    for letter in {letter for letter, _ in calls}:
        observed = calls[letter, True] / (calls[letter, True] + calls[letter, False])
        assert observed == pytest.approx(10 ** -((ord(letter) - 33) / 10), rel=0.2)


def test_chimeras_come_at_their_rate():
    reads, _ = reads_of(chimeras=0.2)
    assert np.mean(list(map(is_ordinary, reads[::2], reads[1::2]))) == pytest.approx(0.8, abs=0.035)


def test_a_hairpin_has_both_its_ends_on_one_strand():
    reads, _ = reads_of(hairpins=1.0)
    starts = np.array([BOTH_STRANDS.find(read[:15]) for read in reads]).reshape(-1, 2)
    assert np.mean(abs(starts[:, 0] - starts[:, 1]) < 500) > 0.8


@pytest.mark.parametrize(
    ("change", "pattern", "share"),
    [({"read_through": 0.3}, "AGATCGGA", 0.3 * 60 / 67), ({"poly_g": 0.3}, "G{10}$", 0.3 * 56 / 66)],
)
def test_tails_come_at_their_rate(change, pattern, share):
    reads, _ = reads_of(**change)
    assert np.mean([bool(re.search(pattern, read)) for read in reads]) == pytest.approx(share, abs=0.035)


def test_duplicates_come_at_their_rate():
    reads, _ = reads_of(duplicates=0.3)
    assert 2 * len(set(zip(reads[::2], reads[1::2], strict=True))) / len(reads) == pytest.approx(0.7, abs=0.04)


def test_slippage_changes_a_repeat_by_whole_units():
    reads, _ = reads_of(TEXT[:600] + "TTGG" + "CA" * 12 + "GGTT" + TEXT[600:1_200], 600, slippage=0.5)
    lengths = Counter(len(match[1]) for read in reads if (match := re.search("TTGG([CA]*)GGTT", read)))
    assert lengths[24] / lengths.total() == pytest.approx(0.5, abs=0.12)
    assert lengths[22] and lengths[26] and all(length % 2 == 0 for length in lengths)


def test_mates_go_to_two_files(tmp_path):
    write_fastq(generate_reads([Source(TEXT, 2)], PERFECT, 1), tmp_path / "1.fq", tmp_path / "2.fq")
    first, second = ((tmp_path / name).read_text().splitlines() for name in ("1.fq", "2.fq"))
    assert first[::4] == second[::4]
    assert first and all(map(is_ordinary, first[1::4], second[1::4]))


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize("name", ["builtin", "mappy", "bwa", "bwa-fast", "bwa-aln", "minimap2", "bowtie2-local"])
def test_aligners_place_reads_where_their_bases_are(tmp_path, name, paired):
    if name == "mappy":
        pytest.importorskip(name)
    elif name != "builtin" and not shutil.which(name.partition("-")[0]):
        pytest.skip(f"{name} is not installed")
    inverted = TEXT[:1_000] + reverse_complement(TEXT[1_000:2_000]) + TEXT[2_000:3_000]
    library = replace(PERFECT, read_length=150, paired=paired, duplicates=0.1)
    aligner = Aligner(genome_of({"one": TEXT[:3_000]}), tmp_path / "indexes", name)
    with pysam.AlignmentFile(aligner.sequence([Source(inverted, 20)], library, 1, tmp_path / "lung.bam")) as file:
        reads = [read for read in file.fetch("one") if not read.is_unmapped]
    assert len(reads) > 250 and {read.get_tag("RG") for read in reads} == {"lung"}
    assert any(read.is_duplicate for read in reads)
    assert any(read.is_proper_pair for read in reads) == paired
    assert any(read.has_tag("SA") for read in reads) == (name not in ("bwa-aln", "bowtie2-local"))
    for read in reads:
        bases = read.query_sequence
        assert sum(bases[at] != TEXT[place] for at, place in read.get_aligned_pairs(True)) <= read.get_tag("NM")


def test_pysam_stands_in_for_samtools_and_a_missing_aligner_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    genome = genome_of({"one": TEXT})
    bam = Aligner(genome, tmp_path, "builtin").sequence([Source(TEXT, 1)], PERFECT, 1, tmp_path / "a.bam")
    with pysam.AlignmentFile(bam) as file:
        assert file.count("one") > 50
    with pytest.raises(DestructError, match="bowtie2 is not on PATH"):
        Aligner(genome, tmp_path, "bowtie2")


def test_a_failure_in_a_pipeline_is_reported_in_its_own_words():
    with pytest.raises(DestructError, match="status 3: no room"):
        run_pipeline([["cat", "-"], ["sh", "-c", "echo no room >&2; exit 3"]], [bytes(1 << 20)] * 4)


def test_stem_loops_recur_at_one_inverted_repeat():
    arm = "GATTCCAGTACG"
    text = TEXT[:600] + arm + "AACAAGAA" + reverse_complement(arm) + TEXT[600:1_200]
    folded = "AACAAGAA" + reverse_complement(arm) + reverse_complement(TEXT[585:600])
    counts = [
        sum(folded in read or reverse_complement(folded) in read for read in reads_of(text, 400, stem_loops=rate)[0])
        for rate in (0, 0.2)
    ]
    assert counts[0] == 0 and counts[1] > 10


def test_same_strand_pairs_come_at_their_rate_and_no_read_is_split():
    reads, _ = reads_of(same_strand=0.3, duplicates=0.2)
    assert all(read in BOTH_STRANDS for read in reads)
    forward = np.array([read in TEXT for read in reads]).reshape(-1, 2)
    assert np.mean(forward[:, 0] == forward[:, 1]) == pytest.approx(0.3, abs=0.05)


def test_a_jump_deletes_from_one_copy_of_a_repeat_to_the_next():
    repeat = TEXT[5_000:5_040]
    text = TEXT[:600] + repeat + TEXT[600:860] + repeat + TEXT[860:1_600]
    jumped = TEXT[:600] + repeat + TEXT[860:1_600]
    reads, _ = reads_of(text, 600, repeat_jumps=0.2)
    forward = [read if read in text or read in jumped else reverse_complement(read) for read in reads]
    assert all(read in text or read in jumped for read in forward)
    deleted, intact = (sum(each[590:650] in read for read in forward) for each in (jumped, text))
    assert deleted / (deleted + intact) == pytest.approx(0.2, abs=0.08)


def test_poor_g_and_c_calls_follow_a_gc_rich_stretch_and_nothing_else():
    rich = "GCCGGGCC"
    plain = re.sub("[CG]{4}", "CATG", TEXT[:1_200])
    reads, qualities = reads_of(plain[:600] + "A" + rich + "A" + plain[600:], 400, gc_runs=0.5)
    runs = [(read, match) for read, each in zip(reads, qualities, strict=True) if (match := re.search(",+", each))]
    assert all(read[: run.start()].endswith((rich, reverse_complement(rich))) for read, run in runs)
    assert all(set(read[run.start() : run.end()]) <= {"C", "G"} for read, run in runs)
    exposed = sum(rich in read[:-1] or reverse_complement(rich) in read[:-1] for read in reads)
    assert len(runs) / exposed == pytest.approx(0.5, abs=0.1)
