"""Breakpoints as pairs of probability intervals, pooled over kinds of evidence and samples (Layer et al. 2012)."""
