"""`destruct simulate`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from destruct.cli.options import INPUT_FILE, Command, RunOptions, Settings, config_option, option
from destruct.settings.simulate import ALIGNERS, LibrarySettings, PatientSettings, SpikeInSettings

_FOLDER = click.Path(path_type=Path, file_okay=False)
_EXAMPLES = """\b
Examples:
  destruct simulate ref.fa --region chr20:2,000,001-3,000,000 -o sim
  destruct simulate ref.fa --variants person.vcf.gz --tumour-depth 0 -o person
  destruct simulate ref.fa --spike-in --bam real.bam --junctions 1000 -o spiked"""

_whole = partial(option, group="Whole samples")
_spiking = partial(option, group="Spike-in")
_running = partial(option, group="Running")


def _default(value: object) -> str:
    return f"  [default: {value}]"


@click.command(cls=Command, epilog=_EXAMPLES)
@click.argument("ref", type=INPUT_FILE)
@option("--seed", type=click.IntRange(0, 2**32 - 1), default=1, metavar="N", show_default=True, help="Random seed.")
@option("--region", multiple=True, metavar="R", help="Use only this, as a contig of a new ref.fa. Repeatable.")
@option("--aligner", type=click.Choice(ALIGNERS), default="auto", help="auto is bwa mem if on PATH, else mappy.")
@option("--ffpe", is_flag=True, help="Give the tumour a library like that of formalin-fixed tissue.")
@config_option
@_whole("--tumour-depth", "--tumor-depth", type=float, help="0 for none." + _default(PatientSettings.tumour_depth))
@_whole("--normal-depth", type=float, help="0 for none." + _default(PatientSettings.normal_depth))
@_whole("--purity", type=float, help="Share of the tumour's cells that are cancer." + _default(PatientSettings.purity))
@_whole("--somatic-events", type=int, metavar="N", help="Somatic events." + _default(PatientSettings.somatic_events))
@_whole("--germline-events", type=int, metavar="N", help="Germline events." + _default(PatientSettings.germline_events))
@_whole("--variants", type=INPUT_FILE, metavar="VCF", help="A person's germline variants, small and large.")
@_whole("--sample", metavar="NAME", help="Whose, if that file has several samples.")
@_spiking("--spike-in", is_flag=True, help="Cut one sample in two, and add junctions to the tumour half.")
@_spiking("--bam", type=INPUT_FILE, metavar="FILE", help="The real sample to cut, BAM or CRAM.  [default: simulated]")
@_spiking("--junctions", type=int, metavar="N", help="Junctions to add." + _default(SpikeInSettings.junctions))
@_running("-o", "--output", type=_FOLDER, default="destruct_sim", metavar="DIR", show_default=True, help="Folder.")
@_running("-t", "--threads", type=click.IntRange(1), metavar="N", help="Aligner threads.  [default: all allowed]")
@_running("--index-dir", type=_FOLDER, metavar="DIR", help="Keep the aligner's index here, for later runs.")
@_running("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
def command(ref: Path, region: tuple[str, ...], bam: Path | None, settings: Settings, **given: Any) -> None:
    """Make aligned tumour and normal reads with known junctions."""
    from destruct.bench.person import VariantFile
    from destruct.bench.simulate import Simulation, simulate

    names = ("tumour_depth", "normal_depth", "purity", "somatic_events", "germline_events")
    patient = {name: given[name] for name in names if given[name] is not None}
    variants = given["variants"]
    if variants and (given["spike_in"] or "germline_events" in patient):
        raise click.UsageError("--variants goes with neither --spike-in nor --germline-events.")
    if given["sample"] and not variants:
        raise click.UsageError("--sample needs --variants.")
    design: PatientSettings | SpikeInSettings
    if given["spike_in"]:
        if patient:
            raise click.UsageError(f"--{next(iter(patient)).replace('_', '-')} does not go with --spike-in.")
        if bam and (region or given["ffpe"]):
            raise click.UsageError("--region and --ffpe are for simulated reads, and do not go with --bam.")
        design = settings.get(SpikeInSettings, junctions=given["junctions"])
    elif bam or given["junctions"] is not None:
        raise click.UsageError("--bam and --junctions need --spike-in.")
    else:
        design = settings.get(PatientSettings, **patient)
    simulation = Simulation(
        *(ref, design, settings.get(LibrarySettings), given["seed"], region, bam),
        formalin_fixed=given["ffpe"],
        aligner=given["aligner"],
        index_folder=given["index_dir"],
        variants=VariantFile(variants, given["sample"]) if variants else None,
    )
    inputs = tuple(path for path in (ref, bam, variants) if path)
    simulate(simulation, RunOptions(given["output"], "simulate", inputs, given["threads"], quiet=given["quiet"]))
