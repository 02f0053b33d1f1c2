name: destruct_call
description: Find structural variants in the short reads of a tumour, with or without its normal
keywords: [structural variants, somatic, bam, cram, vcf]
tools:
  - destruct:
      description: A structural-variant caller for short reads
      licence: [MIT]
input:
  - - meta: {type: map, description: "The patient, as [id: 'patient1']"}
    - tumour: {type: file, description: Sorted reads; no index is needed, pattern: "*.{bam,cram}"}
    - normal: {type: file, description: "The same of the normal, or []", pattern: "*.{bam,cram}"}
  - - meta2: {type: map, description: The reference's details}
    - fasta: {type: file, description: The reference that the reads were aligned to}
  - - meta3: {type: map, description: The annotation's details}
    - genes: {type: file, description: "GTF or GFF3, or []"}
output:
  vcf:
    - - meta: {type: map, description: The patient}
      - ${prefix}.vcf.gz: {type: file, description: "Every call; the somatic ones have INFO/SOMATIC"}
  index:
    - - meta: {type: map, description: The patient}
      - "${prefix}.vcf.gz.{tbi,csi}": {type: file, description: Its index}
  results:
    - - meta: {type: map, description: The patient}
      - ${prefix}_destruct: {type: directory, description: "All results, for destruct export, report and explain"}
  multiqc:
    - - meta: {type: map, description: The patient}
      - "*_mqc.json": {type: file, description: Custom content for MultiQC}
  versions:
    - versions.yml: {type: file, description: The version of destruct}
