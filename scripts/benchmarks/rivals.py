"""Delly and LUMPY on a tumour/normal pair, each run as its documentation says.

Each gives two VCF files in which somatic calls are flagged: those of its documented settings, and a permissive set
in which to look for its best threshold. Only the documented run is timed.
"""

import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import pysam

from scripts.benchmarks.harness import Usage, cache_folder, measure, require
from scripts.benchmarks.runs import Result, empty_results

_PAIREND_DISTRO = shutil.which("pairend_distro.py") or "/usr/share/lumpy-sv/scripts/pairend_distro.py"
_SAMPLES = ("tumour", "normal")


class Rival(NamedTuple):
    documented: Result
    permissive: Path


def run_rival(name: str, data: Path, reuse: bool = False) -> Rival:
    """With `reuse`, an earlier run's calls are taken if there are any, and no time is reported."""
    label = f"{data.name}/{name}"
    folder = cache_folder() / "results" / label
    usage = None
    if not (reuse and (folder / "finished").exists()):
        usage = RIVALS[name](data, empty_results(label))
        (folder / "finished").touch()
    return Rival(Result(folder / "documented.vcf", usage), folder / "permissive.vcf")


def _delly(data: Path, folder: Path) -> Usage:
    require("delly")
    raw, somatic, samples = folder / "raw.bcf", folder / "somatic.bcf", folder / "samples.tsv"
    samples.write_text("tumour\ttumor\nnormal\tcontrol\n")
    bams = [data / f"{sample}.bam" for sample in _SAMPLES]
    usage = measure(["env", "OMP_NUM_THREADS=1", "delly", "call", "-g", data / "ref.fa", "-o", raw, *bams])
    usage += measure(["delly", "filter", "-f", "somatic", "-s", samples, "-o", somatic, raw])
    with pysam.VariantFile(str(somatic)) as calls:
        (folder / "documented.vcf").write_text(str(calls.header) + "".join(map(str, calls)))
    with pysam.VariantFile(str(raw)) as calls:
        _flag_somatic([*str(calls.header).splitlines(), *map(str, calls)], ("DV", "RV"), folder / "permissive.vcf")
    return usage


def _lumpy(data: Path, folder: Path) -> Usage:
    """`lumpy_filter` is the quickest of its ways to gather evidence, and the options are those of its README."""
    require("lumpy", "lumpy_filter", "samtools")
    usage, evidence = Usage(), []
    for sample in _SAMPLES:
        bam, split, discordant, histogram, lengths = (
            data / f"{sample}.bam",
            *(folder / f"{sample}.{ending}" for ending in ("split.bam", "discordant.bam", "histogram", "lengths")),
        )
        with pysam.AlignmentFile(str(bam)) as reads:
            length = max(read.query_length for read in reads.head(100))
        usage += measure(["lumpy_filter", bam, split, discordant, 1])
        script = 'samtools view "$1" | tail -n +10000 | "$2" -r "$3" -X 4 -N 10000 -o "$4"'
        usage += measure(["sh", "-c", script, "sh", bam, _PAIREND_DISTRO, length, histogram], lengths)
        shared = f"id:{sample},back_distance:10,weight:1,min_mapping_threshold:20"
        library = f"histo_file:{histogram},{','.join(lengths.read_text().split())},read_length:{length}"
        evidence += ["-pe", f"bam_file:{discordant},{library},min_non_overlap:{length},discordant_z:5,{shared}"]
        evidence += ["-sr", f"bam_file:{split},{shared}"]
    for name, weight in (("documented", 4), ("permissive", 2)):
        raw = folder / f"{name}.raw.vcf"
        spent = measure(["lumpy", "-mw", weight, "-tt", 0, "-t", folder / "scratch", *evidence], raw)
        usage += spent if name == "documented" else Usage()
        _flag_somatic(raw.read_text().splitlines(), ("SU",), folder / f"{name}.vcf")
    return usage


def _flag_somatic(lines: Iterable[str], support_keys: tuple[str, ...], path: Path) -> None:
    """Flag the records that have no support in the normal."""
    normal = -1
    with path.open("w") as output:
        for line in lines:
            columns = line.rstrip("\n").split("\t")
            if line.startswith("#CHROM"):
                normal = columns.index("normal")
                print('##INFO=<ID=SOMATIC,Number=0,Type=Flag,Description="No support in the normal">', file=output)
            elif not line.startswith("#"):
                fields = dict(zip(columns[8].split(":"), columns[normal].split(":"), strict=False))
                columns[7] += ";SOMATIC" * all(fields[key] == "0" for key in support_keys)
            print(*columns, sep="\t", file=output)


RIVALS: dict[str, Callable[[Path, Path], Usage]] = {"Delly": _delly, "LUMPY": _lumpy}
