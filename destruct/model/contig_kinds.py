"""Regular expressions for the contigs that are not chromosomes, as UCSC, Ensembl and the GRC name them."""

# Other haplotypes of a stretch of a chromosome, and patches to one.
ALTERNATE = r"_(alt|fix|hap\d+|PATCH)$|^HLA-|^CHR_H|^HSCHR(6_MHC|\d+\w*_CTG)"
DECOY_OR_UNPLACED = r"_(decoy|random)$|^(chr)?Un|^hs3[78]d|^(GL|KI|JH|KB|KN)\d{6}"
