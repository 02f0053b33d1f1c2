"""From reads to a sorted, indexed BAM with duplicates marked, through an aligner."""

import hashlib
import importlib.util
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from destruct.bench.genomes import write_fasta
from destruct.bench.in_process import align_in_process
from destruct.bench.programs import run_pipeline
from destruct.bench.reads import Source, generate_reads, write_fastq
from destruct.bench.samtools import STANDARD_OUTPUT, samtools_command
from destruct.errors import DestructError
from destruct.model.genome import Genome
from destruct.settings.simulate import ALIGNERS, LibrarySettings

_PROGRAM_OF = {name: name.partition("-")[0] for name in ALIGNERS if name not in ("auto", "mappy")}
# Longer seeds, no reseeding and less effort in repeats: about three times as fast, with the same clips and SA tags.
_BWA_FAST = ["-k", "25", "-r", "10", "-y", "0", "-c", "50", "-m", "5"]
_BWA_INDEX = ("amb", "ann", "bwt", "pac", "sa")
_BWA_BATCH = 10_000_000  # fixed, since bwa learns fragment lengths from each batch and would size it by threads


def best_aligner() -> str | None:
    return "bwa" if shutil.which("bwa") else "mappy" if importlib.util.find_spec("mappy") else None


@dataclass(frozen=True)
class Aligner:
    """An aligner and its reference. The index is built on first use, and kept in `cache` under the genome's hash."""

    genome: Genome
    cache: Path
    name: str = "auto"  # one of ALIGNERS, or "builtin" for the demo
    threads: int = 1
    prebuilt: Path | None = None  # a reference whose bwa index, if it has one, saves building another
    fragment_lengths: tuple[float, float] | None = None  # mean and deviation, if bwa mem is not to learn them

    def __post_init__(self) -> None:
        if self.name == "auto":
            object.__setattr__(self, "name", best_aligner() or "mappy")
        if self.name == "mappy" and not importlib.util.find_spec("mappy"):
            raise DestructError("mappy is not installed. Put bwa on PATH, or install destruct's `simulate` extra.")
        if self.name in _PROGRAM_OF and not shutil.which(_PROGRAM_OF[self.name]):
            raise DestructError(f"{_PROGRAM_OF[self.name]} is not on PATH. Install it, or choose another aligner.")

    def sequence(self, sources: Iterable[Source], library: LibrarySettings, seed: int, bam: Path) -> Path:
        """Make reads from the sources and align them. The sample is named after the file."""
        reads = generate_reads(sources, library, seed, bam.stem, self.genome.bases)
        return self.align(reads, bam, library.paired)

    def align(self, reads: Iterable[bytes], bam: Path, paired: bool = True) -> Path:
        """Align chunks of whole FASTQ records in which mates follow each other."""
        group = f"@RG\tID:{bam.stem}\tSM:{bam.stem}\tLB:{bam.stem}\tPL:ILLUMINA"
        with tempfile.TemporaryDirectory(dir=bam.parent) as name:
            scratch = Path(name)
            commands = [
                samtools_command("fixmate", "--no-PG", "-m", "-u", "-", STANDARD_OUTPUT),
                samtools_command("sort", "--no-PG", "-u", "-T", scratch / "sort", "-o", STANDARD_OUTPUT, "-"),
                samtools_command("markdup", "--no-PG", "-T", scratch / "mark", "-", scratch / "all.bam"),
            ]
            if self.name in ("mappy", "builtin"):
                fasta = self._index if self.name == "mappy" else None
                run_pipeline(commands, align_in_process(reads, paired, self.genome, fasta, group))
            elif self.name == "bwa-aln":
                run_pipeline([self._backtrack(reads, paired, group, scratch), *commands])
            else:
                run_pipeline([self._command(paired, group), *commands], reads)
            (scratch / "all.bam").replace(bam)
        index_bam(bam, self.genome)
        return bam

    def _command(self, paired: bool, group: str) -> list[object]:
        escaped = group.replace("\t", "\\t")
        if self.name == "minimap2":
            return ["minimap2", "-a", "-x", "sr", "-t", self.threads, "-R", escaped, self._index, "-"]
        if self.name.startswith("bowtie2"):
            identifier, *fields = group.split("\t")[1:]
            labels = ["--rg-id", identifier.removeprefix("ID:"), *(f"--rg={field}" for field in fields)]
            mode = "--local" if self.name == "bowtie2-local" else "--end-to-end"
            options = [mode, "--reorder", "-X", 1000, "-p", self.threads, *labels]
            return ["bowtie2", *options, "-x", self._index, "--interleaved" if paired else "-U", "-"]
        options = [*(_BWA_FAST if self.name == "bwa-fast" else []), *(["-p"] if paired else [])]
        if paired and self.fragment_lengths:
            options += ["-I", ",".join(f"{value:.1f}" for value in self.fragment_lengths)]
        return ["bwa", "mem", "-K", _BWA_BATCH, "-t", self.threads, "-R", escaped, *options, self._index, "-"]

    def _backtrack(self, reads: Iterable[bytes], paired: bool, group: str, scratch: Path) -> list[object]:
        """Run `bwa aln`, which needs files, and return the command that turns its hits into SAM."""
        files = [scratch / f"{mate}.fastq" for mate in range(2 if paired else 1)]
        write_fastq(reads, *files)
        hits = [file.with_suffix(".sai") for file in files]
        for file, found in zip(files, hits, strict=True):
            run_pipeline([["bwa", "aln", "-t", self.threads, "-f", found, self._index, file]])
        return ["bwa", "sampe" if paired else "samse", "-r", group.replace("\t", "\\t"), self._index, *hits, *files]

    @cached_property
    def _index(self) -> Path:
        """A FASTA file, whose path is also the prefix of the aligner's index."""
        program = _PROGRAM_OF.get(self.name, "minimap2")
        if program == "bwa" and self.prebuilt and all(Path(f"{self.prebuilt}.{part}").exists() for part in _BWA_INDEX):
            return self.prebuilt.absolute()
        digest = hashlib.sha256(repr((self.genome.contigs.names, self.genome.contigs.lengths)).encode())
        digest.update(self.genome.bases.data)
        folder = self.cache / f"{program}-{digest.hexdigest()[:16]}"
        if not folder.exists():
            self.cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.cache) as name:
                (built := Path(name) / "index").mkdir()
                fasta = write_fasta(self.genome, built / "reference.fa")
                if program == "bwa":
                    run_pipeline([["bwa", "index", "-b", "200000000", fasta]])
                elif program == "bowtie2":
                    run_pipeline([["bowtie2-build", "--threads", self.threads, fasta, fasta]])
                try:
                    built.rename(folder)
                except OSError:
                    if not folder.exists():  # else another run built it first
                        raise
        return folder / "reference.fa"


def index_bam(bam: Path, genome: Genome) -> None:
    beyond_bai = max(genome.contigs.lengths) >= 1 << 29
    run_pipeline([samtools_command("index", "-c" if beyond_bai else "-b", bam)])
