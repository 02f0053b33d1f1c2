"""Tandem repeats: all the reads of a locus are assembled into its two haplotypes, and each allele is one junction."""
