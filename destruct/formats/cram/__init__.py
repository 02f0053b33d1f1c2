"""CRAM, through htslib."""
