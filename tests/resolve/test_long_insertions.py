"""Insertions that are too long for the mates at their two ends to meet."""

import numpy as np
import pytest

from destruct.model.bases import decode, encode, reverse_complement
from destruct.model.sequences import pack
from destruct.resolve.assembly_rules import LONG_INSERTION
from destruct.resolve.long_insertions import grow_tails, thinned
from tests.alleles import joined, variant_pairs
from tests.builders import concordant_pairs, random_bases, write_alignments, write_fasta
from tests.pipeline.calling import call, passing, plain_genome

NEW = random_bases(3000, 11)


def tiled(sequence, step=10, error_every=0):
    """Reads of 100 bases from both strands."""
    reads = []
    for number, start in enumerate(range(0, len(sequence) - 99, step)):
        read = sequence[start : start + 100]
        if error_every and number % error_every == 0:
            at = 37 * number % 100
            read = read[:at] + ("C" if read[at] == "A" else "A") + read[at + 1 :]
        reads.append(reverse_complement(read) if number % 2 else read)
    return reads


def grown(reads, tail=NEW[:200]):
    return decode(grow_tails(pack([encode(tail)]), pack(list(map(encode, reads))), 0.05).bases)


@pytest.mark.parametrize("error_every", [0, 3])
def test_a_tail_grows_for_as_long_as_two_reads_confirm_it(error_every):
    contig = grown(tiled(NEW, error_every=error_every) + tiled(random_bases(2000, 12)))
    assert len(contig) >= len(NEW) - 20 and NEW.startswith(contig)


def test_growth_ends_at_a_gap_in_the_reads_and_without_any():
    assert grown(tiled(NEW[:1000]) + tiled(NEW[990:])) == NEW[:990]
    assert grown([]) == grown(["ACG", "N" * 100]) == NEW[:200]


def test_growth_ends_where_two_sequences_part_but_not_at_a_variant():
    other = NEW[:1000] + random_bases(1000, 13)
    contig = grown(tiled(NEW) + tiled(other[5:]))
    assert 990 <= len(contig) <= 1005
    variant = NEW[:1000] + ("C" if NEW[1000] == "A" else "A") + NEW[1001:]
    assert len(grown(tiled(NEW) + tiled(variant[5:]))) >= len(NEW) - 20


@pytest.mark.parametrize(
    ("copies", "length"), [(LONG_INSERTION.most_alike - 1, 2990), (LONG_INSERTION.most_alike, 1000)]
)
def test_growth_ends_where_too_many_reads_begin_alike(copies, length):
    assert len(grown(tiled(NEW) + [NEW[1000:1100]] * copies)) == length


def test_too_many_reads_are_thinned_alike_in_any_order():
    batches = [pack([encode(read) for read in tiled(random_bases(1000, seed))]) for seed in range(5)]
    total = sum(each.total for each in batches)
    assert thinned(batches, total).total == total
    one, other = (thinned(order, total // 3) for order in (batches, batches[::-1]))
    assert total // 8 < one.total <= total // 3
    assert np.array_equal(*(np.unique(each.bases.reshape(-1, 100), axis=0) for each in (one, other)))


@pytest.mark.rule("LongInsertion")
@pytest.mark.parametrize("unplaced", [True, False])
def test_an_insertion_is_spelt_in_full_if_the_file_has_the_pairs_within_it(tmp_path, unplaced):
    genome = plain_genome()
    allele = joined(("chr1", 5000, "+"), ("chr1", 5001, "-"), NEW)
    reads = concordant_pairs(genome, 20) + variant_pairs(genome, {"new": allele}, 1, unplaced=unplaced)
    inputs = write_alignments(tmp_path / "a.bam", genome, reads), write_fasta(tmp_path / "ref.fa", genome)
    (found,) = (each.junction for each in passing(call(tmp_path / "out", *inputs, "--no-report")))
    assert found.kind == "insertion" and (found.inserted_end is None) == unplaced
    assert (found.size == len(NEW) and NEW[10:-10] in found.inserted) if unplaced else found.size < 1000
