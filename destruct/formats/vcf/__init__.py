"""VCF: any caller's in, and ours out."""
