"""A diploid patient with a tumour of nested clones."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice, pairwise
from typing import NamedTuple

import numpy as np

from destruct.bench.events import Event, EventMaker
from destruct.bench.genomes import related_sequence
from destruct.bench.haplotypes import Copy, MutatedFlanks, chromosomes, draw_haplotypes
from destruct.bench.person import Person
from destruct.bench.reads import Source
from destruct.bench.truth import TYPE_OF_KIND, TrueJunction
from destruct.errors import DestructError
from destruct.model.genome import Genome
from destruct.settings.simulate import PatientSettings

_SIMPLE = ("deletion", "duplication", "inversion", "insertion", "mobile", "viral")


class Variant(NamedTuple):
    kind: str
    event: Event
    haplotypes: tuple[int, ...]
    generation: int  # 0 for germline, and then the clone in which it arose, from 1


class Patient:
    def __init__(self, genome: Genome, settings: PatientSettings, seed: int, person: Person | None = None) -> None:
        """A `person` has all the germline variants; otherwise they are drawn."""
        self.genome, self.settings, self.seed = genome, settings, seed
        self.clones = sorted(settings.clones, reverse=True)
        somatic = settings.somatic_events if settings.tumour_depth else 0
        if (somatic and not (self.clones and settings.somatic_kinds)) or not settings.germline_kinds:
            raise DestructError("The lists of clones and of kinds of event may not be empty.")
        if settings.min_size > settings.max_size:
            raise DestructError("The smallest size of event exceeds the largest. Lower min_size or raise max_size.")
        random = np.random.default_rng(seed)
        self.haplotypes: Sequence[Copy] = (
            person.haplotypes
            if person
            else draw_haplotypes(genome, settings.snps, settings.indels, settings.homozygous, random)
        )
        self.flanks = MutatedFlanks(settings.mutated_flanks, settings.mutated_reach, seed)
        maker = EventMaker(genome, settings, random)
        # These are part of the haplotypes already, and are listed only for the truth.
        self.given = [Variant(edit.kind, edit.event, held, 0) for edit, held in (person.structural if person else ())]
        maker.keep_clear(edit.extent for edit, _ in (person.structural if person else ()))
        self.variants = []
        for kind in islice(cycle(settings.germline_kinds), 0 if person else settings.germline_events):
            carriers = (0, 1) if random.random() < settings.homozygous else (maker.between(0, 1),)
            self.variants.append(Variant(kind, maker.make(kind), carriers, 0))
        generations = random.permutation(somatic) % max(len(self.clones), 1) + 1
        for kind, generation in zip(cycle(settings.somatic_kinds), generations):
            self.variants.append(Variant(kind, maker.make(kind), (maker.between(0, 1),), int(generation)))

    def sources(self, depth: float, purity: float, foreign: float = 0.0) -> Iterator[Source]:
        """The chromosomes in a sample, of whose cells the share `purity` is cancerous.

        Sequence that the reference lacks is added at `foreign` times the depth; it is the same in every sample.
        """
        for generation, (carrying, later) in enumerate(pairwise([*self._cell_shares(purity), 0.0])):
            for number, haplotype in enumerate(self.haplotypes if carrying > later else ()):
                inherited = [v.event for v in self.variants if v.generation <= generation and number in v.haplotypes]
                for chromosome in chromosomes(haplotype, inherited, self.flanks):
                    yield Source(chromosome, depth * (carrying - later) / 2)
        if foreign:
            size, divergence = self.settings.foreign_size, self.settings.foreign_divergence
            yield Source(related_sequence(self.genome, size, divergence, self.seed), depth * foreign)

    def truth(self) -> list[TrueJunction]:
        shares = self._cell_shares(self.settings.purity)
        found = []
        for number, (kind, event, haplotypes, generation) in enumerate([*self.given, *self.variants], 1):
            fraction = shares[generation] * len(haplotypes) / 2
            genotype = None if generation else "1/1" if len(haplotypes) == 2 else "0/1"
            for junction in event.junctions(self.genome):
                label = TYPE_OF_KIND[junction.kind] if kind in _SIMPLE else "BND"
                found.append(TrueJunction(junction, label, generation > 0, kind, fraction, genotype, f"event{number}"))
        return found

    def _cell_shares(self, purity: float) -> list[float]:
        """The share of cells that carry each generation's variants."""
        return [1.0, *(purity * clone for clone in self.clones)]
