"""Stage 1: library models, evidence fragments and depth, from one pass over each input."""
