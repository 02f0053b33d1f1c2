"""One sample cut in two, with junctions added to the tumour half (McPherson et al. 2017, section 3.1)."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pysam

from destruct.bench.aligners import Aligner, index_bam
from destruct.bench.junctions import choose_junctions, known_sites, random_sites
from destruct.bench.programs import run_pipeline
from destruct.bench.reads import Source
from destruct.bench.samtools import samtools_command
from destruct.bench.transplant import fragments_across, transplant
from destruct.bench.truth import TrueJunction, spell
from destruct.errors import InputError
from destruct.formats.alignments.reader import Alignments
from destruct.formats.bed.regions import merge_intervals
from destruct.model import records as flags
from destruct.model.arrays import Ints, Rows
from destruct.model.bases import encode
from destruct.model.genome import Genome
from destruct.settings.simulate import LibrarySettings, SpikeInSettings

log = logging.getLogger(__name__)

_SITES_A_JUNCTION, _FEWEST_SITES = 6, 3_000
_DEVIATIONS = 5  # of fragment length, within which donors are sought
_DONOR_TRIALS = 200  # sites that show what depth is usual


@dataclass(frozen=True)
class Original:
    """The sample to cut in two."""

    path: Path
    paired: bool
    fragment_mean: float
    fragment_deviation: float
    reference: Path | None = None  # for CRAM

    @property
    def reach(self) -> int:
        return round(self.fragment_mean + _DEVIATIONS * self.fragment_deviation)


@dataclass(frozen=True)
class SpikeIn:
    aligner: Aligner
    settings: SpikeInSettings
    seed: int
    folder: Path  # gets tumour.bam and normal.bam
    scratch: Path

    @property
    def genome(self) -> Genome:
        return self.aligner.genome

    def into_simulated(self, library: LibrarySettings, avoid: tuple[int, int] = (0, 0)) -> list[TrueJunction]:
        """No junction has an end in `avoid`, an interval of global coordinates."""
        random = np.random.default_rng(self.seed)
        lengths = (library.fragment_mean, library.fragment_deviation) if library.paired else (library.read_length, 5)
        original = Original(self.scratch / "original.bam", library.paired, *lengths)
        sites = known_sites(self.genome, random_sites(self.genome.contigs, self._site_count, random), original.reach)
        truth = choose_junctions(self.genome, sites[(sites < avoid[0]) | (sites >= avoid[1])], self.settings, random)
        to_global = self.genome.contigs.to_global
        ends = [to_global(end.contig, end.position) for true in truth for end in true.junction.ends]
        # Fragments lie wholly inside a window, so depth at the break is only full if the window is wide enough.
        flank = round(max(self.settings.surroundings, lengths[0] + 3 * lengths[1]))
        flank = flank if self.settings.surroundings else len(self.genome.bases)
        windows = merge_intervals([(max(end - flank, 0), end + flank) for end in ends])
        sources = (Source(self.genome.bases[start:end], self.settings.background_depth) for start, end in windows)
        log.info("Simulating and aligning the background")
        self.aligner.sequence(sources, library, self.seed, original.path)
        return self._spike(original, truth, np.array(ends), random)

    def into_real(self, alignments: Alignments, reference: Path | None = None) -> list[TrueJunction]:
        random = np.random.default_rng(self.seed)
        own = alignments.header.contigs
        if not set(own.names) >= set(self.genome.contigs.names):
            missing = next(name for name in self.genome.contigs.names if name not in own.index)
            cause = f"it has no contig {missing}, which the reference has"
            raise InputError(alignments.path, cause, "Give the very reference that the reads were aligned to")
        reads = _sample_reads(alignments, self._site_count, random)
        lengths = abs(reads["template_length"][reads["flag"] & flags.PROPER > 0])
        paired = len(lengths) > len(reads) / 2
        lower, middle, upper = np.percentile(lengths if paired else reads["span"], [16, 50, 84])
        original = Original(Path(alignments.path), paired, middle, max((upper - lower) / 2, 5), reference)
        sites = known_sites(self.genome, reads["start"] + random.integers(0, reads["span"]), original.reach)
        return self._spike(original, choose_junctions(self.genome, sites, self.settings, random), sites, random)

    @property
    def _site_count(self) -> int:
        return max(_SITES_A_JUNCTION * self.settings.junctions, _FEWEST_SITES)

    def _spike(
        self, original: Original, truth: list[TrueJunction], donors: Ints, random: np.random.Generator
    ) -> list[TrueJunction]:
        log.info("Cutting the sample in two, and transplanting reads onto %d junctions", len(truth))
        halves = [self.scratch / "tumour-half.bam", self.scratch / "normal-half.bam"]
        options = ["--no-PG", "-1", "--subsample", 0.5, "--subsample-seed", self.seed % (1 << 31)]
        options += ["-T", original.reference] if original.reference else []
        run_pipeline([samtools_command("view", *options, "-o", halves[0], "-U", halves[1], original.path)])
        for half in halves:
            index_bam(half, self.genome)
        with pysam.AlignmentFile(str(halves[0])) as tumour, pysam.AlignmentFile(str(halves[1])) as normal:
            groups = [group["ID"] for group in tumour.header.to_dict().get("RG", [])]
            reads = self._junction_reads([tumour, normal], original, truth, donors, groups, random)
            # bwa cannot learn fragment lengths from pairs that all cross a junction.
            aligner = replace(self.aligner, fragment_lengths=(original.fragment_mean, original.fragment_deviation))
            spiked = aligner.align(reads, self.scratch / "spiked.bam", original.paired)
            self._write_sample("normal", normal.header, halves[1:])
            self._write_sample("tumour", tumour.header, [halves[0], _adopt(spiked, tumour.header, groups)])
        fraction = self.settings.coverage / (self.settings.coverage + 0.5)
        return [replace(true, allele_fraction=fraction) for true in truth]

    def _junction_reads(
        self,
        files: Sequence[pysam.AlignmentFile],
        original: Original,
        truth: list[TrueJunction],
        donors: Ints,
        groups: list[str],
        random: np.random.Generator,
    ) -> Iterator[bytes]:
        """FASTQ for each junction, from a random site whose depth is within a factor of two of the usual."""
        reach = original.reach

        def donor() -> tuple[int, int, list[list[pysam.AlignedSegment]]]:
            site = int(random.choice(donors))
            contig, position = self.genome.contigs.to_local(site)
            return site, position, list(fragments_across(files, contig, position, reach, original.paired))

        usual = np.quantile([len(donor()[2]) for _ in range(_DONOR_TRIALS)], 0.5, method="higher")
        if not usual:
            raise InputError(original.path, "it has too few properly aligned reads to spike from", "Give a deeper file")
        for number, true in enumerate(truth, 1):
            site, position, fragments = donor()
            while not usual / 2 <= len(fragments) <= usual * 2:
                site, position, fragments = donor()
            reference, template = (
                self.genome.bases[site - reach : site + reach],
                spell(self.genome, true.junction, reach),
            )
            template_bases, text = encode(template), []
            for index in np.flatnonzero(random.random(len(fragments)) < self.settings.coverage):
                for read in fragments[index]:
                    group = str(read.get_tag("RG")) if read.has_tag("RG") else ""
                    name = f"sv{number}.{index}.{groups.index(group) + 1 if group in groups else 0}"
                    bases, qualities = transplant(read, position - reach, reference, template_bases)
                    text.append(f"@{name}\n{bases}\n+\n{qualities}\n")
            yield "".join(text).encode()

    def _write_sample(self, name: str, header: pysam.AlignmentHeader, parts: Sequence[Path]) -> None:
        """Merge the parts under the original's read groups, which now name this sample."""
        lines = []
        for line in str(header).splitlines():
            fields = [field for field in line.split("\t") if not field.startswith("SM:")]
            lines.append("\t".join([*fields, f"SM:{name}"]) if line.startswith("@RG") else line)
        (text := self.scratch / f"{name}.sam").write_text("".join(f"{line}\n" for line in lines if line))
        bam = self.folder / f"{name}.bam"
        run_pipeline([samtools_command("merge", "--no-PG", "-f", "-c", "-p", "-h", text, "-o", bam, *parts)])
        index_bam(bam, self.genome)


def _sample_reads(alignments: Alignments, count: int, random: np.random.Generator) -> Rows:
    """About this many primary alignments from all over the file, so that sites fall where there is coverage."""
    kept, share = np.empty(0, flags.RECORD), 1.0
    for unit in alignments.units():
        for _, records in alignments.read(unit):
            usable = (records["flag"] & (flags.UNMAPPED | flags.SECONDARY | flags.SUPPLEMENTARY) == 0) & (
                (records["start"] >= 0) & (records["span"] > 0)
            )
            kept = np.concatenate([kept, records[usable & (random.random(len(records)) < share)]])
            while len(kept) > 2 * count:
                kept, share = kept[random.random(len(kept)) < 0.5], share / 2
    if not len(kept):
        raise InputError(alignments.path, "it has no aligned reads", "Give a sample aligned to this reference")
    return kept


def _adopt(spiked: Path, header: pysam.AlignmentHeader, groups: list[str]) -> Path:
    """The spiked reads, sorted under the original's header, each in the read group that its name ends by numbering."""
    unsorted, adopted = spiked.with_suffix(".unsorted.bam"), spiked.with_suffix(".adopted.bam")
    with pysam.AlignmentFile(str(spiked)) as reads, pysam.AlignmentFile(str(unsorted), "wbu", header=header) as output:
        for read in reads.fetch(until_eof=True):
            number = int(str(read.query_name).rpartition(".")[2])
            read.set_tag("RG", groups[number - 1] if number else None)
            output.write(pysam.AlignedSegment.fromstring(read.to_string(), header))
    run_pipeline([samtools_command("sort", "--no-PG", "-l", 1, "-o", adopted, unsorted)])
    return adopted
