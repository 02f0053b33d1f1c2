import subprocess
import sys

from tests.runtime.toy import ENVIRONMENT

SCRIPT = """
import sys
from pathlib import Path
from numba.extending import is_jitted
from destruct.bench.rehearsal import rehearse
from tests.pipeline.calling import call
from tests.report.study import write_study

def compiled():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("destruct.")]
    kernels = {each for module in modules for each in vars(module).values() if is_jitted(each)}
    return {f"{each.__name__}{signature}" for each in kernels for signature in each.signatures}

rehearse()
before = compiled()
write_study(Path())
call(Path("out"), "tumour.bam", "normal.cram", "ref.fa", "--genes", "genes.gtf", "--evidence-bam")
call(Path("typed"), "out/calls.vcf.gz", "tumour.bam", "ref.fa", command="genotype")
assert len(before) > 20 and compiled() == before, compiled() - before
"""


def test_other_inputs_need_no_kernel_that_the_rehearsal_leaves_out(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
