"""Breakpoint reads without a reference: reads whose neighbours all come from one sample (Wijaya et al. 2014)."""
