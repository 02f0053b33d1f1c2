"""FASTA and FASTQ, and the reference that is made from a FASTA file."""
