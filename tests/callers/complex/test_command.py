"""From reads to parts.bed, through the command line."""

import numpy as np
import pytest
from click.testing import CliRunner

from destruct.bench.aligners import Aligner, best_aligner
from destruct.bench.genomes import genome_of, random_bases, reversed_bases, write_fasta
from destruct.bench.reads import Source
from destruct.cli.commands.complex import command
from destruct.formats.results.calls import read_calls
from destruct.formats.results.event_tables import read_events, read_parts
from destruct.settings.simulate import LibrarySettings


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """Homozygous `AB -> b` at 10 kb and `AB -> Bb` at 30 kb, with segments of 3 kb."""
    if best_aligner() is None:
        pytest.skip("needs bwa or mappy")
    folder = tmp_path_factory.mktemp("complex")
    bases = random_bases(np.random.default_rng(0), 50_000)
    genome = genome_of({"c": bases})
    pieces = [bases[:10_000], reversed_bases(bases[13_000:16_000]), bases[16_000:30_000], bases[33_000:36_000]]
    sample = np.concatenate([*pieces, reversed_bases(bases[33_000:36_000]), bases[36_000:]])
    library = LibrarySettings().without_artefacts()
    bam = Aligner(genome, folder / "index").sequence([Source(sample, 30)], library, 0, folder / "sample.bam")
    return [str(bam), str(write_fasta(genome, folder / "ref.fa"))]


def run(inputs, output, *flags):
    result = CliRunner().invoke(command, [*inputs, "-o", str(output), "--threads", "1", *flags], catch_exceptions=False)
    assert result.exit_code == 0
    return [(part.change, round(part.span.start / 1000), round(part.span.end / 1000)) for part in read_parts(output)]


def test_structures_and_parts(inputs, tmp_path):
    parts = run(inputs, tmp_path)
    assert parts == [("DEL", 10, 13), ("INV", 13, 16), ("DEL", 30, 33), ("DUP", 33, 36), ("INV", 33, 36)]
    assert [event.structures for event in read_events(tmp_path)] == [("AB -> b",), ("AB -> Bb",)]
    first = read_calls(tmp_path).calls[0]
    assert (first.event_type, first.info["EVENT_STRUCTURE"]) == ("COMPLEX", ("AB:b",))
    assert first.info["PAIR_CLUSTER"] > 4


def test_the_published_rules_give_one_change_to_an_interval(inputs, tmp_path):
    parts = run(inputs, tmp_path, "--paper-rules-only")
    assert parts[:2] == [("DEL", 10, 13), ("INV", 13, 16)]
    assert not {("DUP", 33, 36), ("INV", 33, 36)} <= set(parts)


def test_a_reference_alone_is_a_usage_error():
    assert CliRunner().invoke(command, ["ref.fa"]).exit_code == 2
