"""Snakemake rules for destruct. Include this file in a Snakefile, or run it as it is. The configuration is:

reference: ref.fa
patients:
  patient1: {tumour: t1.bam, normal: n1.bam}
  patient2: {tumour: t2.cram}
destruct_options: --genes genes.gtf    # optional
"""

import shlex


rule destruct_all:
    input:
        expand("destruct/{patient}/{tool}", patient=config["patients"], tool=("purple", "sigprofiler", "multiqc")),


def destruct_reads(wildcards):
    patient = {str(name): files for name, files in config["patients"].items()}[wildcards.patient]
    return [patient["tumour"], *filter(None, [patient.get("normal")])]


rule destruct_call:
    input:
        reads=destruct_reads,
        reference=config["reference"],
    # Files, not their folder: Snakemake removes a failed job's outputs, and the next try resumes from the folder.
    output:
        vcf="destruct/{patient}/calls.vcf.gz",
        table="destruct/{patient}/breakpoints.tsv",
        summary="destruct/{patient}/summary.json",
    log:
        "logs/destruct/{patient}.log",
    wildcard_constraints:
        patient="[^/]+",
    params:
        folder="destruct/{patient}",
        options=shlex.split(config.get("destruct_options", "")),
    threads: 8
    resources:
        mem_mb=16000,
    shell:
        "destruct call --threads {threads} --max-memory {resources.mem_mb}MB -o {params.folder:q} {params.options:q}"
        " -- {input.reads:q} {input.reference:q} 2> {log:q}"


rule destruct_export:
    input:
        rules.destruct_call.output,
        reference=config["reference"],
    output:
        directory("destruct/{patient}/{tool}"),
    log:
        "logs/destruct/{patient}.{tool}.log",
    wildcard_constraints:
        patient="[^/]+",
        tool="purple|purple-gridss|sigprofiler|multiqc",
    params:
        folder="destruct/{patient}",
        options=lambda wildcards, input: ["--ref", input.reference] if wildcards.tool.startswith("purple") else [],
    shell:
        "destruct export {params.folder:q} --for {wildcards.tool} -o {output:q} {params.options:q} > {log:q} 2>&1"
