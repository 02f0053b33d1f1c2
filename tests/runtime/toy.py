"""Units of work that a worker can import, and a command made of them: `python -m tests.runtime.toy`."""

import logging
import os
import signal
import sys
from pathlib import Path

import click
import numpy as np

from destruct.cli.main import main
from destruct.cli.options import INPUT_FILE, Command, option, run_options
from destruct.errors import InputError
from destruct.runtime.run import start_run

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "tests.runtime.toy", "toy"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def squares(source, number):
    """The files beside `source` inject faults: `SIGKILL-3` sends that signal to whoever first performs unit 3."""
    for fault in source.parent.glob(f"SIG*-{number}"):
        fault.unlink()
        os.kill(os.getpid(), signal.Signals[fault.name.partition("-")[0]])
    if number == 1:
        logging.getLogger("destruct.toy").warning("unit 1 is odd")
    if source.read_text() == "bad":
        raise InputError(source, "it is bad", "Mend it")
    return np.arange(int(source.read_text())) ** 2 + number


def total(parts, weights):
    return sum(int(part.load().sum()) for part in parts) + int(weights.sum())


def expected_total(length, units=6):
    return units * sum(n * n for n in range(length)) + length * sum(range(units)) + 100_000


@click.command(cls=Command)
@click.argument("source", type=INPUT_FILE)
@option("--extra", is_flag=True)
@run_options
def toy(source, extra, options):
    with start_run(options) as run:
        with run.stage("squares") as counts:
            parts = run.map(squares, [(source, number) for number in range(6)])
            counts["parts"] = len(parts)
        answer = run.step(total, parts, np.ones(100_000, np.int64)).load()
        for name in ["calls.vcf.gz", "calls.bedpe", *["extra.txt"] * extra]:
            (run.staging / name).write_text(str(answer))


if __name__ == "__main__":
    from tests.runtime import toy as module  # under the name that workers know it by

    main.get_command = lambda *_: module.toy
    main()
