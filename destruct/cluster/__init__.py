"""Stage 3: spanning-tree clusters, refined by a Dirichlet-process mixture."""
