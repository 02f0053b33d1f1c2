"""Tell what kind each library is, from a sample of its reads, and refuse those that cannot be called."""

from destruct.errors import InputError
from destruct.model.arrays import Row
from destruct.model.library import LibraryKind
from destruct.scan.rules import CONVERTED_LIBRARY, LIBRARY_KIND, SPLICED_LIBRARY
from destruct.scan.traits import Traits

_OVERRULE = "to call these reads regardless, add --library-kind shotgun (the setting scan.library_kind)"


def kind_of(traits: Row) -> LibraryKind:
    if traits["pair_stacked"] > LIBRARY_KIND.amplicon_share * traits["placed"]:
        return "amplicon"
    return "single-primer" if traits["end_stacked"] > LIBRARY_KIND.primer_share * traits["placed"] else "shotgun"


def has_umis(traits: Row) -> bool:
    return bool(traits["with_umi"] > LIBRARY_KIND.umi_share * traits["examined"])


def edge_share(traits: Traits) -> float:
    """Of the reads that lie on N, those that only overhang the sequence that a slice's reference keeps."""
    return float(traits.libraries["at_edge"].sum() / max(traits.libraries["on_unknown"].sum(), 1))


def rough_depth(traits: Traits, read_length: float) -> float:
    """At the average read. A sample's runs are short, so this understates a depth of hundreds."""
    neighbours = traits.libraries["neighbours"].sum() / max(traits.libraries["placed"].sum(), 1)
    return float(neighbours * read_length / (2 * LIBRARY_KIND.reach))


def refuse_unfit(path: str, traits: Traits) -> None:
    """RNA and converted DNA would each give many confident, false calls."""
    for own in traits.libraries:
        if sign := _splicing(own, int(traits.introns.sum())):
            remedy = f"Give reads of DNA, or use a fusion caller for RNA; {_OVERRULE}"
            raise InputError(path, f"these look like RNA reads: {sign}, and introns would pass as deletions", remedy)
        if sign := _conversion(own):
            cause = f"these reads look chemically converted, as by bisulphite or EM-seq: {sign}"
            raise InputError(path, cause, f"Give reads of unconverted DNA; {_OVERRULE}")


def _splicing(traits: Row, introns: int) -> str:
    skipping, split = (traits[name] / max(traits["placed"], 1) for name in ("skipping", "split_at_intron"))
    if skipping >= SPLICED_LIBRARY.skipping_share and traits["skipping"] >= SPLICED_LIBRARY.least_introns:
        return f"{skipping:.0%} are spliced, with N in their CIGAR"
    if split >= SPLICED_LIBRARY.split_share and introns >= SPLICED_LIBRARY.least_introns:
        return f"{split:.0%} are split at splice sites, from GT to AG"
    return ""


def _conversion(traits: Row) -> str:
    rule = CONVERTED_LIBRARY
    converted = traits["converted"] / max(traits["strong_bases"], 1)
    reverted = traits["reverted"] / max(traits["weak_bases"], 1)
    if traits["strong_bases"] >= rule.least_bases and converted >= max(rule.converted_share, rule.excess * reverted):
        return f"{converted:.0%} of the reference's C and G bases are read as T and A"
    if traits["skewed"] >= max(rule.skewed_share * traits["examined"], rule.least_reads):
        return f"{traits['skewed'] / traits['examined']:.0%} are unmapped and have next to no C, or no G"
    return ""
