"""Calls depend on the reads, and not on how they are filed or on the resources of the run."""

import errno
import json
import re
import shutil
from dataclasses import replace

import pytest

from destruct.runtime.stored import Stored
from destruct.scan import stage
from tests.alleles import joined, variant_pairs
from tests.builders import concordant_pairs, make_genome, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call, invoke, records

ELEMENT = random_bases(250, 7)
STEP, COPIES = 400, 30  # on each contig, so that the element's seeds are repetitive
FIRST = 4000


def contig(seed):
    copies = (ELEMENT + random_bases(STEP - len(ELEMENT), (seed, copy)) for copy in range(COPIES))
    return random_bases(FIRST, seed) + "".join(copies) + random_bases(1000, seed + 10)


CONTIGS = {name: contig(seed) for seed, name in enumerate(("a", "b", "c"))}
ALLELES = {
    "into-a-copy": joined(("a", 1000, "+"), ("b", FIRST + 10 * STEP + 60, "-")),
    "between-copies": joined(("b", FIRST + 20 * STEP + 300, "+"), ("c", FIRST + 5 * STEP + 200, "+"), "GATTACA"),
    "deletion": joined(("c", 1000, "+"), ("c", 2500, "-")),
}


@pytest.fixture(scope="module")
def reads():
    genome = make_genome(CONTIGS)
    both = concordant_pairs(genome, 10, 1) + variant_pairs(genome, ALLELES, 1)
    return [replace(read, mapping_quality=0 if read.position > FIRST else 60) for read in both]


def written(folder, reads, order="abc", suffix="bam"):
    folder.mkdir()
    genome = make_genome({name: CONTIGS[name] for name in order})
    return write_alignments(folder / f"sample.{suffix}", genome, reads), write_fasta(folder / "ref.fa", genome)


def called(folder, reads, order="abc", suffix="bam", options=()):
    files = written(folder, reads, order, suffix)
    return call(folder / "out", *files, *options), records(folder / "out")


@pytest.fixture(scope="module")
def plain(tmp_path_factory, reads):
    return called(tmp_path_factory.mktemp("filing") / "plain", reads, options=("--threads", 1))


def told(call_set):
    """Without what follows from the order of contigs: names, and which end comes first."""
    return sorted(
        (
            sorted((end.contig, end.position, end.side) for end in each.junction.ends),
            each.filters,
            each.counts[0].variant,
        )
        for each in call_set.calls
        if each.passed
    )


def test_the_junctions_in_repeats_are_found(plain):
    assert sum(each.passed for each in plain[0].calls) == len(ALLELES)
    assert any(re.search(r"[\[\]]b:80\d\d", record) for record in plain[1])


@pytest.mark.parametrize("order", ["cba", "bca"])
def test_shuffled_contigs_give_the_same_calls(tmp_path, reads, plain, order):
    assert told(called(tmp_path / "shuffled", reads, order)[0]) == told(plain[0])


def test_cram_gives_the_records_of_bam(tmp_path, reads, plain):
    assert called(tmp_path / "cram", reads, suffix="cram")[1] == plain[1]


@pytest.mark.parametrize("options", [("--threads", 4), ("--threads", 4, "--max-memory", "1GB")])
def test_threads_and_memory_change_no_record(tmp_path, reads, plain, options):
    assert called(tmp_path / "other", reads, options=options)[1] == plain[1]


def test_the_number_of_parts_changes_no_record(tmp_path, reads, plain, monkeypatch):
    monkeypatch.setattr(stage, "_PART_READS", 200)
    monkeypatch.setattr("destruct.scan.units.HOME_STEP", 20)
    monkeypatch.setattr(stage, "HOME_STEP", 20)
    assert called(tmp_path / "parts", reads)[1] == plain[1]


def test_the_size_of_a_batch_changes_no_record(tmp_path, reads, plain, monkeypatch):
    monkeypatch.setattr("destruct.formats.bam.reader._TYPICAL_RECORD_BYTES", 0)  # so that each block is a batch
    assert called(tmp_path / "batches", reads)[1] == plain[1]


def test_a_disk_too_small_for_the_forecast_stops_the_run_early(tmp_path, reads, monkeypatch):
    files = written(tmp_path / "files", reads)
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    result = invoke("call", *files, "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert re.search(r"needs about .* of scratch.*--work-dir", result.output)
    assert "abnormal fragments" not in result.output


@pytest.mark.parametrize("saves", [4, 8, 14])
def test_a_disk_that_fills_gives_a_clear_error_and_the_run_resumes(tmp_path, reads, plain, monkeypatch, saves):
    arguments, save, left = (*written(tmp_path / "files", reads), "--threads", 1), Stored.save, iter(range(saves))

    def filling(self, *value):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return save(self, *value)

    with monkeypatch.context() as patch:
        patch.setattr(Stored, "save", filling)
        result = invoke("call", *arguments, "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert "run the same command again to resume" in result.output
    call(tmp_path / "out", *arguments)
    stages = json.loads((tmp_path / "out" / "summary.json").read_text())["stages"]
    assert sum(each["resumed_units"] for each in stages) == saves
    assert records(tmp_path / "out") == plain[1]
