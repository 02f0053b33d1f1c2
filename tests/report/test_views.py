"""What is saved for the figures, against the alleles and reads that the study was made of."""

import io
import json
import zipfile

import numpy as np
import pysam
import pytest

from destruct.formats.results.views import FORMAT_VERSION, VIEWS
from destruct.model.bases import encode, reverse_complement
from destruct.model.depth import BIN_SIZE, Depth
from destruct.model.genome import Contigs
from destruct.report.alleles import UNLIMITED, frame_of
from destruct.report.depth import depth_between, genome_depth
from destruct.report.saved import load_results
from destruct.resolve.candidates import Candidate
from destruct.resolve.describe import junction_of, oriented
from tests.report import study


def fragments_of(results, call, sample):
    at = (call.number - 1) * len(results.call_set.samples) + sample
    return results.views.fragments[slice(*results.views.fragment_starts[at : at + 2])]


@pytest.mark.parametrize(
    ("name", "ends", "break_at", "direction"),
    [
        ("deletion", (5000, 7000), study.ARM, 1),
        ("translocation", (10_000, 5000), study.ARM, 1),
        ("novel", (12_000,), study.ARM, 1),
        ("chain", (14_000, 9000), study.ARM, 1),
        ("chain", (17_000, 9070), study.ARM + 70, -1),
        ("duplication", (15_500, 17_000), study.ARM, -1),
    ],
)
def test_fragments_lie_where_they_were_drawn_from(results, call_at, name, ends, break_at, direction):
    reads = study.variant_pairs(study.genome(), study.SOMATIC | study.GERMLINE, 1)
    starts = {int(read.name.split(".")[1]) for read in reads if read.name.startswith(name)}
    call = call_at(*ends)
    if name == "novel":  # it is written as far left as it can go
        break_at += call.junction.first.position + 1 - ends[0]
    fragments = fragments_of(results, call, 0)
    assert len(fragments) == min(call.counts[0].variant, 40)
    fragments = fragments[(fragments[:, 0] < fragments[:, 1]) & (fragments[:, 2] < fragments[:, 3])]
    assert len(fragments) > 20
    # The read that was drawn first begins at its fragment's start; read backwards, it comes last.
    found = break_at + (fragments[:, 0] if direction > 0 else -fragments[:, 3])
    assert set(found.tolist()) <= starts


def test_split_fragments_are_counted_as_in_the_call(results, call_at):
    call = call_at(15_500, 17_000)
    for sample, counts in enumerate(call.counts):
        split = fragments_of(results, call, sample)[:, 4]
        assert (split.sum(), len(split)) == (counts.variant_split, counts.variant)
    assert not len(fragments_of(results, call_at(5000, 7000), 1))


def test_a_step_of_a_chain_knows_where_its_template_ends(results, call_at):
    for ends in ((14_000, 9000), (17_000, 9070)):
        _, gap, low, high = results.views.frames[call_at(*ends).number - 1]
        assert (gap, low) == (0, -UNLIMITED)
        assert 70 <= high <= 74


@pytest.mark.parametrize("near_sign", [1, -1])
@pytest.mark.parametrize("far_sign", [1, -1])
@pytest.mark.parametrize("places", [(3000, 9000), (9000, 3000)])
@pytest.mark.parametrize(("inserted", "homology"), [("", 0), ("", 3), ("GATTACA", 0)])
def test_a_frame_takes_the_candidates_bases_to_the_junctions(near_sign, far_sign, places, inserted, homology):
    genome, flank = study.genome(), 30
    near, far = near_sign * places[0], far_sign * places[1]

    def approach(end):
        contig, position = genome.contigs.to_local(abs(end))
        if end > 0:
            return genome.fetch(contig, position + 1 - flank, position + 1)
        return reverse_complement(genome.fetch(contig, position, position + flank))

    for step in range(homology):  # what lies past the far end is made to repeat the near end's last bases
        source, target = near - step, far + 1 + step
        base = genome.bases[abs(source)]
        genome.bases[abs(target)] = 3 - base if (source > 0) == (target > 0) else base
    candidate = Candidate(near, far, encode(inserted).tobytes(), homology)
    junction = junction_of(genome, candidate)
    first, second = (oriented(genome.contigs, end) for end in junction.ends)
    frame = frame_of(genome.bases, junction, first, second, candidate)

    theirs = approach(near) + inserted + reverse_complement(approach(far))
    ours = approach(first) + junction.inserted + reverse_complement(approach(second))
    begin, end = sorted(frame.sign * place + frame.shift for place in (-20, 20))
    stretch = theirs[flank - 20 : flank + 20]
    assert ours[flank + begin : flank + end] == (stretch if frame.sign > 0 else reverse_complement(stretch))
    assert frame.gap == len(inserted)


def test_window_depth_is_that_of_the_reads(inputs, results, call_at):
    depth = np.zeros(32_000)
    with pysam.AlignmentFile(inputs / "tumour.bam") as reads:
        for read in reads.fetch(until_eof=True):
            if read.reference_name == "chr1" and not read.is_unmapped:
                depth[read.reference_start : read.reference_end] += 1
    row = call_at(5000, 7000).number - 1
    for (start, end), saved in zip(results.views.windows[row], results.views.window_depth[row, :, 0], strict=True):
        assert saved.astype(float).mean() == pytest.approx(depth[start:end].mean(), rel=0.02)


def test_depth_between_edges_matches_the_plain_mean_and_skips_what_was_not_read():
    depth = Depth(np.random.default_rng(0).integers(0, 9000, 100).astype(np.int32))
    edges = np.array([[[10, 300, 301, 5000, 12_000], [9000, 7000, 6999, 100, 0]]])
    (found,) = depth_between([depth], [edges], None)
    expected = [[depth.mean(*sorted(row[i : i + 2])) for i in range(4)] for row in edges[0].tolist()]
    assert found[0, :, 0] == pytest.approx(np.array(expected), abs=0.5)

    flat = Depth(np.repeat(np.array([0, 30 * BIN_SIZE, 0], np.int32), 10))
    (found,) = depth_between([flat], [np.array([[[0, 1000, 2000, 3000]]])], [(10 * BIN_SIZE, 20 * BIN_SIZE)])
    np.testing.assert_equal(found.ravel(), [np.nan, 30, 30])


def test_genome_depth_ignores_gaps_and_small_contigs_but_not_losses():
    contigs = Contigs(("long", "scrap"), (10_000_000, 2000))
    normal = np.full((contigs.starts[-1] // BIN_SIZE) + 1, 30 * BIN_SIZE, np.int32)
    normal[::3] = 0
    tumour = normal * 2
    tumour[: len(tumour) // 4] = 0
    windows, depth = genome_depth(contigs, [Depth(tumour), Depth(normal)])
    assert set(windows[:, 0]) == {0}
    assert (windows[0, 1], windows[-1, 2]) == (0, 10_000_000)
    assert (depth[:, 1] == 30).all()
    assert (depth[10, 0], depth[-10, 0]) == (0, 60)


def rewrite(folder, name, array):
    with zipfile.ZipFile(folder / VIEWS) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    np.save(saved := io.BytesIO(), array)
    with zipfile.ZipFile(folder / VIEWS, "w") as archive:
        for each, content in (members | {f"{name}.npy": saved.getvalue()}).items():
            archive.writestr(each, content)


def test_a_newer_format_is_refused(destruct, copied):
    about = json.dumps({"format_version": FORMAT_VERSION + 1})
    rewrite(copied, "about", np.frombuffer(about.encode(), np.uint8))
    assert "Upgrade destruct" in destruct("report", copied, status=1)


def test_a_member_that_a_later_release_adds_is_ignored(copied, results):
    rewrite(copied, "novelty", np.arange(3))
    assert load_results(copied).views.about == results.views.about


def test_pickles_are_not_loaded(destruct, copied):
    rewrite(copied, "flanks", np.array([{"a": 1}], object))
    assert "cannot be read" in destruct("report", copied, status=1)


def test_views_of_another_run_are_refused(destruct, copied, results):
    rewrite(copied, "positions", results.views.positions + 1)
    assert "not from the same run" in destruct("plot", copied, "sv1", status=1)


@pytest.mark.parametrize("name", [VIEWS, "summary.json"])
@pytest.mark.parametrize("kept", [None, 0, 700])
def test_a_missing_or_cut_file_is_named(destruct, copied, name, kept):
    content = (copied / name).read_bytes()
    (copied / name).unlink()
    if kept is not None:
        (copied / name).write_bytes(content[:kept])
    assert name in destruct("report", copied, status=1)
