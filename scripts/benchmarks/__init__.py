"""Each module is one benchmark: `python -m scripts.benchmarks.NAME`."""
