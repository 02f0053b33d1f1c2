"""`explain` names the rule that removed a junction, at whatever stage."""

from dataclasses import replace

import pytest

from destruct.model.records import DUPLICATE, REVERSE
from destruct.pipeline.rules import all_rules
from destruct.report.explain import SCORE_RULES
from destruct.report.phrases import meaning_text
from tests.alleles import joined, variant_pairs
from tests.builders import Read, concordant_pairs, make_genome, pair, write_alignments, write_fasta

GENOME = make_genome({"chr1": 28_000}, seed=8)
RULES = {rule.name: rule for rule in all_rules()}


def deletion(start, size):
    """Its pairs, each as a list of two reads; only those that show it."""
    reads = variant_pairs(GENOME, {f"at{start}": joined(("chr1", start, "+"), ("chr1", start + size + 1, "-"))}, 1)
    pairs = [reads[first : first + 2] for first in range(0, len(reads), 2)]
    return [each for each in pairs if each[0].position < start < each[1].position]


@pytest.fixture(scope="module")
def ask(destruct, tmp_path_factory):
    folder = tmp_path_factory.mktemp("losses")
    marked = [[replace(read, flag=read.flag | DUPLICATE) for read in each] for each in deletion(2_000, 1_500)]
    few = deletion(14_000, 1_500)[8:20:4]
    pairs = [*marked, deletion(6_000, 1_500)[12], *deletion(10_000, 40), *few, *deletion(19_000, 1_500)]
    for at in range(24_900, 25_100, 20):  # the aligner has put each second read far from where its bases are
        stray = Read("chr1", at - 2_000 - at % 7, bases=GENOME.fetch("chr1", at + 250, at + 350), flag=REVERSE)
        pairs.append(pair(Read("chr1", at), replace(stray, mapping_quality=0), f"stray{at}"))
    write_alignments(folder / "a.bam", GENOME, concordant_pairs(GENOME, 20) + [read for each in pairs for read in each])
    (folder / "out.bed").write_text("chr1\t18900\t19100\n")
    (folder / "settings.toml").write_text("[resolve]\nmin_fragments = 4\n")
    options = "--exclude", folder / "out.bed", "--config", folder / "settings.toml", "--no-report"
    destruct("call", folder / "a.bam", write_fasta(folder / "ref.fa", GENOME), "-o", folder / "out", *options)
    return lambda position: " ".join(destruct("explain", folder / "out", f"chr1:{position}").split())


@pytest.mark.parametrize(
    ("position", "stage", "name"),
    [
        (2_000, "scan", "MarkedDuplicate"),
        (25_000, "align", "ConcordantPlacement"),
        (6_000, "nominate", "LoneFragment"),
        (10_000, "nominate", "TooSmall"),
        (14_000, "resolve", "TooFewFragments"),
        (20_500, "score", "Excluded"),
    ],
)
def test_the_short_answer_names_the_stage_and_the_rule(ask, position, stage, name):
    text = ask(position)
    short = text.partition("In short: ")[2]
    assert "Calls with an end here: none" in text
    assert f"the {stage} stage" in short and f"the rule {name}" in short
    assert meaning_text(RULES[name]) in text


def test_a_removed_candidate_is_listed_with_the_runs_own_setting(ask):
    listed = ask(14_000).partition("Candidates that a rule removed")[2].partition("In short")[0]
    assert "deletion of" in listed and "min_fragments under [resolve] is 4" in listed


def test_every_rule_that_keeps_a_scored_junction_unwritten_can_be_told():
    dropping = {
        rule for rule in all_rules() if (rule.stage, rule.effect, rule.subject) == ("score", "drop", "junctions")
    }
    assert dropping == set(SCORE_RULES.values())


def test_a_chain_is_said_to_be_written_as_its_steps(destruct, tmp_path):
    allele = [("chr1", 4_550, 5_000, False), ("chr1", 20_000, 20_070, False), ("chr1", 5_300, 5_750, False)]
    reads = concordant_pairs(GENOME, 20) + variant_pairs(GENOME, {"chain": allele}, 1)
    inputs = write_alignments(tmp_path / "a.bam", GENOME, reads), write_fasta(tmp_path / "ref.fa", GENOME)
    destruct("call", *inputs, "-o", tmp_path / "out", "--no-report")
    text = " ".join(destruct("explain", tmp_path / "out", "chr1:5000").split())
    assert "merged at the score stage by the rule ToldBySteps" in text and "They are sv1, sv2" in text
