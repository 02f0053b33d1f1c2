from dataclasses import replace

import numpy as np
import pytest

from destruct.callers.unbalanced.clusters import Cluster
from destruct.callers.unbalanced.nominate import INFO_FIELDS, nominate_unbalanced
from destruct.model.bases import reverse_complement
from destruct.model.calls import Sample
from destruct.runtime.run import RunOptions, start_run
from destruct.scan.stage import scan_inputs
from destruct.settings.scan import ScanSettings
from destruct.settings.unbalanced import UnbalancedSettings
from tests.builders import Read, concordant_pairs, make_genome, open_reads, pair

GENOME = make_genome({"a": 12_000})
SAMPLES = [Sample("t", "tumour", ""), Sample("n", "normal", "")]
SOMATIC, WEAKER, GERMLINE = (2000, 3000), (5000, 6000), (8000, 9000)


def across(deletion, overhangs):
    """Pairs whose second read is clipped at a deletion."""
    start, end = deletion
    reads = []
    for clip in overhangs:
        bases = GENOME.fetch("a", start - 100 + clip, start) + GENOME.fetch("a", end, end + clip)
        tags = {"SA": f"a,{end + 1},+,{100 - clip}S{clip}M,60,0;"}
        clipped = Read("a", start - 100 + clip, f"{100 - clip}M{clip}S", bases=bases, tags=tags)
        reads += pair(clipped, Read("a", end + 150 + clip, flag=16), f"across{start}.{clip}")
    return reads


def crosses(finding, deletion):
    joint = GENOME.fetch("a", deletion[0] - 30, deletion[0]) + GENOME.fetch("a", deletion[1], deletion[1] + 30)
    return joint in finding.sequence or reverse_complement(joint) in finding.sequence


@pytest.fixture(scope="module")
def nominate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nominate")
    tumour = across(SOMATIC, range(30, 50, 2)) + across(WEAKER, range(36, 48, 2)) + across(GERMLINE, range(30, 70, 2))
    inputs = [
        open_reads(folder, GENOME, concordant_pairs(GENOME, 40, 1) + tumour, "tumour.bam"),
        # The normal's clips are the shorter, so only its reads of the far side can balance the tumour's longest.
        open_reads(folder, GENOME, concordant_pairs(GENOME, 30, 2) + across(GERMLINE, range(25, 31)), "normal.bam"),
    ]

    def nominate(samples=SAMPLES, **changes):
        with start_run(RunOptions(folder / "out", threads=1)) as run:
            scan = scan_inputs(run, inputs, inputs[0].axis, ScanSettings())
            return nominate_unbalanced(run, scan, samples, inputs[0].axis, UnbalancedSettings(**changes)), run

    return nominate


def test_somatic_junctions_are_nominated_and_germline_ones_are_not(nominate):
    (first, second), run = nominate()
    assert crosses(first, SOMATIC) and crosses(second, WEAKER)
    assert [first.info[field.key] for field in INFO_FIELDS] == [10, 10]
    assert not any(run.summary["rules"]["callers"].values())


@pytest.mark.rule("ManyLoci")
def test_a_limit_keeps_the_loci_least_seen_in_the_normal(nominate):
    (only,), run = nominate(most_loci=1)
    assert crosses(only, SOMATIC)
    assert run.summary["rules"]["callers"]["ManyLoci"] == 2
    assert nominate(most_loci=3)[1].summary["rules"]["callers"]["ManyLoci"] == 0


@pytest.mark.rule("DeepLocus")
def test_pile_ups_are_thinned(nominate):
    findings, run = nominate(most_depth=25, min_degree=2)
    assert 2 <= next(each for each in findings if crosses(each, SOMATIC)).info["UBREADS"] < 10
    assert run.summary["rules"]["callers"]["DeepLocus"] > 20
    assert nominate(most_depth=100)[1].summary["rules"]["callers"]["DeepLocus"] == 0


@pytest.mark.rule("SmallUnbalancedCluster")
def test_a_cluster_needs_as_many_reads_as_its_degree(nominate, monkeypatch):
    clusters = [Cluster(np.arange(reads), np.ones(reads), 9, "ACGT") for reads in (4, 3)]
    monkeypatch.setattr("destruct.callers.unbalanced.nominate.gather_clusters", lambda *_: clusters)
    (only,), run = nominate()
    assert (only.info["UBREADS"], run.summary["rules"]["callers"]["SmallUnbalancedCluster"]) == (4, 1)


def test_no_locus_has_enough_reads(nominate):
    assert nominate(min_degree=100)[0] == []


def test_without_a_normal_it_says_so(nominate):
    findings, run = nominate([replace(sample, role="sample") for sample in SAMPLES])
    assert findings == [] and any("adds nothing" in warning for warning in run.warnings)
