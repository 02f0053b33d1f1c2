"""CPU time beside Delly's on a pair that holds one chromosome's inherited variants and little else.

The reads are simulated from VARIANTS, unless INHERITED names a tumour's and a normal's, aligned to REFERENCE.
"""

import argparse
import os
import shlex
from pathlib import Path

from destruct.bench.genomes import write_fasta
from scripts.benchmarks.harness import Usage, cached, human_genome, measure, print_table, require
from scripts.benchmarks.realistic import person_pair
from scripts.benchmarks.rivals import run_rival
from scripts.benchmarks.runs import pair, run_destruct, warm_up


def _as_bam(folder: Path) -> None:
    fasta = write_fasta(human_genome(), folder / "ref.fa")
    for source, bam in zip(shlex.split(os.environ["INHERITED"]), pair(folder)[:2], strict=True):
        group = f"@RG\\tID:{bam.stem}\\tSM:{bam.stem}"
        measure(["samtools", "addreplacerg", "--reference", fasta, "-w", "-r", group, "-O", "bam", "-o", bam, source])
        measure(["samtools", "index", bam])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    require("samtools", "delly")
    data = cached("inherited", _as_bam) if os.environ.get("INHERITED") else person_pair()
    warm_up()
    ours = run_destruct(pair(data), f"{data.name}/destruct")
    theirs = run_rival("Delly", data).documented
    ratio = (ours.usage or Usage()).cpu / (theirs.usage or Usage()).cpu
    rows = [["destruct", *ours.costs, ratio], ["Delly", *theirs.costs, 1.0]]
    print_table(f"The {data.name} pair", ["Command", "CPU s", "peak MB", "times Delly's CPU"], rows)
    stages = [[stage["name"], stage["cpu_seconds"]] for stage in ours.summary["stages"]]
    print_table("Stages", ["Stage", "CPU s"], stages)


if __name__ == "__main__":
    main()
