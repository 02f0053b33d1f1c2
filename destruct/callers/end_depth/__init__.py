"""Regions where too many reads end, which needs no read pairs (Sun et al., Breakpointer)."""
