import gzip
import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from destruct.callers.unbalanced import criteria, units
from destruct.cli.main import main
from destruct.formats.results.table import read_table
from destruct.model import records as flags
from destruct.model.bases import decode, encode, reverse_complement
from tests.builders import Read, make_genome, unmapped, write_alignments, write_fasta
from tests.callers.unbalanced.naive import sequenced
from tests.runtime.toy import ENVIRONMENT

GENOME = make_genome({"a": 1500, "b": 1500})
A, B = (GENOME.fetch(name, 0, 1500) for name in "ab")
# The target joins a:700 to b:900 and, turning, a:701 to b:901.
MOLECULES = {
    "target": [A[:700] + reverse_complement(B[:900]), reverse_complement(A[700:]) + B[900:]],
    "control": [A, B],
}


def named_reads(side):
    random = np.random.default_rng(len(side))
    rows = [row for molecule in MOLECULES[side] for row in sequenced(random, encode(molecule), 120, 120, 0.005)[0]]
    return [(f"{side}{number}", decode(row)) for number, row in enumerate(rows)]


def fastq(reads):
    return "".join(f"@{name} more\n{bases}\n+\n{'I' * len(bases)}\n" for name, bases in reads)


def run(*arguments):
    return CliRunner().invoke(main, ["unbalanced", *map(str, arguments)], catch_exceptions=False)


def results(folder):
    return [(folder / name).read_text() for name in ("reads.tsv", "clusters.fasta")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbalanced")
    for side in MOLECULES:
        (folder / f"{side}.fq").write_text(fastq(named_reads(side)))
    reference = write_fasta(folder / "ref.fa", GENOME)
    result = run(folder / "target.fq", folder / "control.fq", "--ref", reference, "-o", folder / "out", "-t", 1)
    assert result.exit_code == 0, result.output
    return folder


def test_each_side_has_a_cluster_for_each_breakpoint(folder):
    rows = list(read_table(folder / "out" / "reads.tsv"))
    assert list(rows[0])[:3] == ["cluster", "side", "read"]
    sides = {(row["cluster"], row["side"]) for row in rows}
    assert sides == {("1", "target"), ("2", "target"), ("3", "control"), ("4", "control")}
    reads = {side: dict(named_reads(side)) for side in MOLECULES}
    assert all(reads[row["side"]][row["read"]] == row["sequence"] for row in rows)
    lines = results(folder / "out")[1].splitlines()
    for title, consensus in zip(lines[::2], lines[1::2], strict=True):
        found_in = [
            side
            for side, molecules in MOLECULES.items()
            if any(consensus in each or reverse_complement(consensus) in each for each in molecules)
        ]
        assert found_in == [title.split()[1].removeprefix("side=")]
    assert json.loads((folder / "out" / "summary.json").read_text())["samples"]["target"]["T_m"] > 0.9


def test_clusters_are_placed_on_a_reference(folder):
    junctions = sorted(read_table(folder / "out" / "junctions.bedpe"), key=lambda row: row["strand1"])
    assert [(row["#chrom1"], row["chrom2"], row["strand1"], row["strand2"]) for row in junctions] == [
        ("a", "b", "+", "+"),
        ("a", "b", "-", "-"),
    ]
    for row, (first, second) in zip(junctions, [(699, 899), (700, 900)], strict=True):
        assert int(row["start1"]) <= first < int(row["end1"]) and int(row["start2"]) <= second < int(row["end2"])
    consensuses = results(folder / "out")[1].splitlines()[1::2]
    placements = list(read_table(folder / "out" / "placements.tsv"))
    assert [row["cluster"] for row in placements] == list("112234")
    for row in placements:
        there = GENOME.fetch(row["chromosome"], int(row["start"]) - 1, int(row["end"]))
        piece = consensuses[int(row["cluster"]) - 1][int(row["from"]) - 1 : int(row["to"])]
        assert piece == (there if row["strand"] == "+" else reverse_complement(there))


def test_the_kind_of_file_threads_and_memory_change_nothing(folder, tmp_path):
    target, control = named_reads("target"), named_reads("control")
    (tmp_path / "one.fq.gz").write_bytes(gzip.compress(fastq(target[:1000]).encode()))
    (tmp_path / "two.fa").write_text("".join(f">{name}\n{bases[:70]}\n{bases[70:]}\n" for name, bases in target[1000:]))
    records = [unmapped(bases, name=name) for name, bases in control[:500]]
    records += [
        Read("a", 1000 - number % 1000, "120M", name, flags.REVERSE, reverse_complement(bases))
        for number, (name, bases) in enumerate(control[500:])
    ]
    for flag in (flags.DUPLICATE, flags.SECONDARY, flags.SUPPLEMENTARY, flags.FAILED):
        records += [Read("a", 5, "120M", flag=flag, bases=MOLECULES["target"][0][625:745])] * 20
    bam = write_alignments(tmp_path / "a,b.bam", GENOME, records, order="queryname")
    result = run(f"{tmp_path}/one.fq.gz,{tmp_path}/two.fa", bam, "-o", tmp_path / "out", "-t", 2, "--memory", 0.001)
    assert result.exit_code == 0, result.output
    assert results(tmp_path / "out") == results(folder / "out")


def test_a_run_that_is_stopped_within_the_search_resumes(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(units, "_FEWEST_SHARED", 200)
    rule_out, batches = criteria._rule_out, []

    def stopping(*batch):
        batches.append(rule_out(*batch))
        if len(batches) == 2:
            raise KeyboardInterrupt

    words = folder / "target.fq", folder / "control.fq", "-o", tmp_path, "-t", 2
    with monkeypatch.context() as patch:
        patch.setattr(criteria, "_rule_out", stopping)
        assert run(*words).exit_code == 130
    assert run(*words).exit_code == 0
    assert results(tmp_path) == results(folder / "out")
    read, index, compare = json.loads((tmp_path / "summary.json").read_text())["stages"]
    assert (read["resumed_units"], index["resumed_units"]) == (read["units"], index["units"])
    assert 0 < compare["resumed_units"] < compare["units"]


def test_the_workers_of_a_cluster_give_the_same(folder, tmp_path, monkeypatch):
    batch, distributed = map(pytest.importorskip, ("destruct.runtime.batch", "distributed"))
    monkeypatch.setattr(units, "_FEWEST_SHARED", 2000)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard": False}
    with distributed.SpecCluster(scheduler={"cls": batch.Scheduler, "options": options}) as cluster:
        words = [cluster.scheduler_address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        words += ["--worker-class", "destruct.runtime.batch.Worker"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", *words]
        with subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as worker:
            try:
                inputs = folder / "target.fq", folder / "control.fq", "--ref", folder / "ref.fa"
                result = run(*inputs, "-o", tmp_path, "--scheduler", cluster.scheduler_address)
            finally:
                worker.kill()
    assert result.exit_code == 0, result.output
    assert results(tmp_path) == results(folder / "out")
    assert all(
        stage["peak_worker_memory_bytes"] for stage in json.loads((tmp_path / "summary.json").read_text())["stages"][:3]
    )


def test_given_figures_replace_the_estimates(folder, tmp_path):
    run(folder / "target.fq", folder / "control.fq", "-o", tmp_path, "--depth", 200, "--error-rate", 0, "-t", 1)
    target = json.loads((tmp_path / "summary.json").read_text())["samples"]["target"]
    assert (target["depth"], target["error_rate"], target["min_degree"]) == (200, 0, 17)


@pytest.mark.parametrize("reads", [[("short", "ACGT")], [("unknown", "N" * 100)], None])
def test_a_side_with_nothing_usable_gives_empty_results_and_says_so(folder, tmp_path, reads):
    control = tmp_path / "none.fq" if reads else write_alignments(tmp_path / "none.bam", GENOME, [])
    if reads:
        control.write_text(fastq(reads))
    result = run(folder / "target.fq", control, "--ref", folder / "ref.fa", "-o", tmp_path / "out")
    assert result.exit_code == 0 and "nothing to compare" in result.output
    assert [len(text.splitlines()) for text in results(tmp_path / "out")] == [1, 0]


def test_one_read_a_side_is_too_shallow(tmp_path):
    for name, bases in (("a.fq", A[:100]), ("b.fq", B[:100])):
        (tmp_path / name).write_text(fastq([("only", bases)]))
    result = run(tmp_path / "a.fq", tmp_path / "b.fq", "-o", tmp_path / "out")
    assert result.exit_code == 0 and "mean degree is only 1.0" in result.output


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("target.fq target.fq", 1, "given twice"),
        ("target.fq control.fq,absent.fq", 1, "absent.fq"),
        ("target.fq ref.fa", 1, "not long reads or a reference"),
        ("target.fq out/reads.tsv", 1, "not FASTQ, FASTA"),
        ("target.fq control.fq -d 9", 1, "from 0 to 6"),
        ("target.fq", 2, "TARGET and CONTROL"),
        ("--plan --depth 30", 2, "--plan needs"),
    ],
)
def test_refusals(folder, tmp_path, monkeypatch, arguments, status, message):
    monkeypatch.chdir(folder)
    result = run(*arguments.split(), "-o", tmp_path)
    assert result.exit_code == status and message in result.output
    assert not (tmp_path / "reads.tsv").exists()


def test_the_plan_has_the_papers_figures():
    lines = run("--plan", "--depth", 100, "--read-length", 120, "--error-rate", 1.83e-4).output.splitlines()
    header, *rows = (line.split("\t") for line in lines if not line.startswith("#"))
    row = dict(zip(header, map(float, rows[9]), strict=True))
    assert (row["m"], row["T_m"], row["F_m"]) == pytest.approx((10, 0.982, 5.92e-8), rel=0.02)
