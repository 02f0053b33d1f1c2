"""samtools as a command: the installed program, which is faster, or else the copy inside pysam."""

import os
import shutil
import sys

STANDARD_OUTPUT = "/dev/stdout"


def samtools_command(*arguments: object) -> list[str]:
    program = ["samtools"] if shutil.which("samtools") else [sys.executable, "-m", __name__]
    return [*program, *map(str, arguments)]


if __name__ == "__main__":
    import pysam

    # pysam diverts the standard output while a command runs.
    output = f"/dev/fd/{os.dup(sys.stdout.fileno())}"
    words = [output if word == STANDARD_OUTPUT else word for word in sys.argv[2:]]
    try:
        getattr(pysam, sys.argv[1])(*words, catch_stdout=False)
    except pysam.SamtoolsError as error:
        sys.exit(str(error))
