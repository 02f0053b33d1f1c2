"""The files that `destruct unbalanced` writes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from destruct.callers.unbalanced.clusters import Cluster
from destruct.callers.unbalanced.inputs import NamedReads
from destruct.callers.unbalanced.method import SIDES
from destruct.formats.results.table import write_table
from destruct.model.bases import decode


def write_clusters(folder: Path, samples: Sequence[NamedReads], clusters: Sequence[Sequence[Cluster]]) -> None:
    """`clusters` holds those of each sample."""
    header = ("cluster", "side", "read", "unbalanced_subreads", "sequence")
    write_table(folder / "reads.tsv", header, _read_rows(samples, clusters))
    with (folder / "clusters.fasta").open("w") as output:
        for number, sample, cluster in numbered(clusters):
            title = f"{number} side={SIDES[sample]} reads={len(cluster.reads)} degree={cluster.degree}"
            output.write(f">{title}\n{cluster.consensus}\n")


def numbered(clusters: Sequence[Sequence[Cluster]]) -> Iterator[tuple[int, int, Cluster]]:
    """Each cluster with its number, counted from 1 over both samples, and its sample."""
    flat = ((sample, cluster) for sample, found in enumerate(clusters) for cluster in found)
    return ((number, *pair) for number, pair in enumerate(flat, 1))


def _read_rows(samples: Sequence[NamedReads], clusters: Sequence[Sequence[Cluster]]) -> Iterator[tuple[object, ...]]:
    for number, sample, cluster in numbered(clusters):
        bases, starts = samples[sample].reads
        for read, subreads in zip(cluster.reads.tolist(), cluster.subreads.tolist(), strict=True):
            sequence = decode(bases[starts[read] : starts[read + 1]])
            yield number, SIDES[sample], samples[sample].name(read), subreads, sequence
