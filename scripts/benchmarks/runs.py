"""Running destruct on a benchmark's data. Results stay in the cache's `results` folder, for a closer look."""

import compileall
import gzip
import json
import shutil
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import destruct
from destruct.runtime.timeline import VARIABLE
from scripts.benchmarks.harness import DESTRUCT, Usage, cache_folder, measure

TIMELINE = "timeline.json"  # in each folder of results


class Result(NamedTuple):
    calls: Path
    usage: Usage | None  # None if an earlier result was reused

    @property
    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = json.loads((self.calls.parent / "summary.json").read_text())
        return summary

    @property
    def records(self) -> list[bytes]:
        with gzip.open(self.calls) as lines:
            return [line for line in lines if not line.startswith(b"#")]

    @property
    def costs(self) -> list[str | None]:
        """CPU seconds and peak megabytes, for a table."""
        return [f"{self.usage.cpu:.1f}", f"{self.usage.memory:.0f}"] if self.usage else [None, None]


def pair(data: Path, tumour: str = "tumour.bam", normal: str = "normal.bam") -> list[Path]:
    return [data / tumour, data / normal, data / "ref.fa"]


def empty_results(label: str) -> Path:
    folder = cache_folder() / "results" / label
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def run_destruct(arguments: Sequence[Path | str], label: str, threads: int = 1, config: str = "") -> Result:
    """`destruct call`, with its default settings unless `config` gives some TOML."""
    folder = empty_results(label)
    command = [
        "env",
        f"{VARIABLE}={folder / TIMELINE}",
        *DESTRUCT,
        "call",
        *arguments,
        "-o",
        folder,
        "--threads",
        threads,
    ]
    if config:
        (folder / "settings.toml").write_text(config)
        command += ["--config", folder / "settings.toml"]
    return Result(folder / "calls.vcf.gz", measure(command))


@cache
def warm_up() -> None:
    """Compile the bytecode and the kernels, as a user's install and first run do, so that no timed run has to."""
    compileall.compile_dir(Path(destruct.__file__).parent, quiet=1)
    measure([*DESTRUCT, "demo", "-o", empty_results("warm-up")])
