"""Stage 6: balanced cycles, event types, genes and fusions."""
