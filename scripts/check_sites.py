"""Genotype Delly's calls on a tumour and normal, and hold the share of its PASS sites that keep their reads.

Usage: python -m scripts.check_sites TUMOUR NORMAL REF
"""

import os
import sys

from destruct.api import read_results
from destruct.formats.vcf.reader import read_vcf
from scripts.benchmarks.harness import DESTRUCT, measure, require
from scripts.benchmarks.runs import empty_results
from scripts.floors import Floor, enforce


def main(tumour: str, normal: str, reference: str) -> None:
    require("delly")
    folder = empty_results("sites")
    os.environ["REF_PATH"] = str(folder)  # htslib must not look for a CRAM's reference on the network
    measure(["delly", "call", "-g", reference, "-o", sites := folder / "delly.bcf", tumour, normal])
    measure([*DESTRUCT, "genotype", sites, tumour, normal, reference, "-o", folder, "--threads", 1])
    ours = {call.info["SITE"]: sum(each.variant for each in call.counts) for call in read_results(folder).calls}
    theirs = {call.name: sum(filter(None, call.support)) for call in read_vcf(sites).calls if call.passed}
    kept = sum(2 * ours.get(name, 0) >= reads for name, reads in theirs.items())
    title = f"Of Delly's {len(theirs)} PASS sites, {kept} have half as many fragments as its DV + RV, or more"
    enforce(title, [Floor("share of sites", kept / len(theirs), least=0.97)])


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
