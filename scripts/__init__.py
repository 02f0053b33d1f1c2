"""Benchmarks and examples."""
