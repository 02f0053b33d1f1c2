"""What `destruct simulate` makes."""

from dataclasses import dataclass, replace

from destruct.settings.field import setting

ALIGNERS = ("auto", "bwa", "bwa-fast", "bwa-aln", "bowtie2", "bowtie2-local", "minimap2", "mappy")


@dataclass(frozen=True)
class LibrarySettings:
    """A simulated sequencing library. The defaults are those of an ordinary short-read genome."""

    read_length: int = setting(150, "bases in a read", least=30, most=1000)
    paired: bool = setting(True, "whether both ends of a fragment are read")
    fragment_mean: float = setting(420.0, "mean fragment length in bases", least=30, most=20_000)
    fragment_deviation: float = setting(90.0, "standard deviation of the fragment length", most=5_000)
    error_rate: float = setting(0.003, "share of bases miscalled, mostly at low qualities", most=0.05)
    duplicates: float = setting(0.05, "share of fragments that are copies of another", most=0.9)
    chimeras: float = setting(0.008, "share of fragments ligated from two unrelated pieces", most=1)
    hairpins: float = setting(0.002, "share of fragments that fold back on themselves", most=1)
    read_through: float = setting(0.015, "share of fragments so short that reads run into the adapter", most=1)
    poly_g: float = setting(0.006, "share of reads that end in a run of G", most=1)
    bad_tails: float = setting(0.005, "share of reads whose quality collapses before the end", most=1)
    slippage: float = setting(0.05, "chance that a fragment's longest short repeat gains or loses units", most=1)
    deamination: float = setting(0.0, "share of a fragment's cytosines that turn to thymine", most=1)
    stem_loops: float = setting(0.0, "chance that a fragment folds back at its longest inverted repeat", most=1)
    same_strand: float = setting(0.0, "share of pairs whose reads lie on one strand, with neither read split", most=1)
    repeat_jumps: float = setting(0.0, "chance that a fragment skips from a repeat to a copy nearby", most=1)
    gc_runs: float = setting(0.0, "chance that a read has a run of poor G and C calls after a GC-rich stretch", most=1)

    def without_artefacts(self) -> "LibrarySettings":
        """The same reads with miscalled bases as their only flaw."""
        plain = replace(self, duplicates=0, chimeras=0, hairpins=0, read_through=0, poly_g=0, bad_tails=0, slippage=0)
        return replace(plain, deamination=0, stem_loops=0, same_strand=0, repeat_jumps=0, gc_runs=0)

    def formalin_fixed(self) -> "LibrarySettings":
        """The same reads from FFPE-like tissue: short, damaged fragments that often fold back or join others."""
        damaged = replace(self, duplicates=0.2, chimeras=0.04, hairpins=0.05, slippage=0.15, deamination=0.003)
        return replace(damaged, fragment_mean=220.0, fragment_deviation=70.0)


@dataclass(frozen=True)
class PatientSettings:
    """A simulated diploid patient and the samples taken from them."""

    tumour_depth: float = setting(60.0, "mean depth of the tumour; 0 for no tumour")
    normal_depth: float = setting(30.0, "mean depth of the normal; 0 for no normal")
    purity: float = setting(0.6, "share of the tumour sample's cells that are cancerous", most=1)
    contamination: float = setting(0.0, "share of the normal sample's cells that are cancerous", most=1)
    clones: tuple[float, ...] = setting((1.0, 1 / 3, 1 / 6), "share of cancer cells in each nested clone", most=1)
    snps: float = setting(0.001, "single-base variants for each base of a haplotype", most=0.05)
    indels: float = setting(0.00012, "short insertions and deletions for each base of a haplotype", most=0.01)
    homozygous: float = setting(0.35, "share of germline variants that are on both haplotypes", most=1)
    germline_events: int = setting(20, "germline structural variants")
    somatic_events: int = setting(40, "somatic structural variants, shared evenly among the clones")
    germline_kinds: tuple[str, ...] = setting(
        ("deletion", "mobile", "deletion", "duplication", "insertion", "deletion", "mobile", "inversion"),
        "kinds of germline event, taken in turn",
    )
    somatic_kinds: tuple[str, ...] = setting(
        (
            *("deletion", "duplication", "inversion", "translocation", "deletion", "insertion", "reciprocal"),
            *("duplication", "mobile", "templated", "deletion", "dispersed", "foldback", "viral", "cycle", "complex"),
        ),
        "kinds of somatic event, taken in turn",
    )
    min_size: int = setting(50, "bases in the smallest event; sizes are uniform on a log scale", least=10)
    max_size: int = setting(10_000, "bases in the largest event", least=10)
    spacing: int = setting(1_000, "bases kept clear on each side of an event", least=100)
    untemplated: float = setting(0.15, "share of joins that gain 1 to 10 untemplated bases", most=1)
    mutated_flanks: float = setting(0.0, "share of the bases near a join that are substituted", most=0.5)
    mutated_reach: int = setting(200, "bases on each side of a join in which those substitutions lie", least=1)
    foreign_in_tumour: float = setting(0.0, "depth of sequence that the reference lacks, as a share of the tumour's")
    foreign_in_normal: float = setting(0.0, "the same, as a share of the normal's depth")
    foreign_size: float = setting(0.05, "length of that sequence, as a share of the reference's", most=1)
    foreign_divergence: float = setting(0.05, "share of its bases that differ from the reference's copy", most=0.5)


@dataclass(frozen=True)
class SpikeInSettings:
    """Junctions spiked into half of a sample. The defaults follow McPherson et al. 2017, section 3.2."""

    junctions: int = setting(500, "junctions to add", least=1)
    max_homology: int = setting(4, "homology is drawn evenly from 0 to this many bases", most=6)
    inserted_share: float = setting(0.1, "share of the junctions without homology that carry inserted bases", most=1)
    max_inserted: int = setting(5, "most inserted bases", least=1, most=100)
    coverage: float = setting(0.25, "depth of each junction as a share of the original sample's", most=1)
    background_depth: float = setting(32.0, "depth of a simulated original sample, before it is split", least=1)
    surroundings: int = setting(450, "least simulated background on each side of a break; 0 for the whole genome")
