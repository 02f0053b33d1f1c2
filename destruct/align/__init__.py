"""Stage 2: seeds, extension, placement posteriors and split alignment."""
