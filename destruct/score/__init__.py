"""Stage 5: allele counts, genotypes, quality, somatic status and filters."""
