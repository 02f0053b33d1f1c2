"""Executors, the work folder, progress and the numba decorator."""
