"""Kinds of processor to compile for, so that kernels made on one machine serve another."""

from functools import cache

from llvmlite import binding

_AVX2_LEVEL = "x86-64-v3"  # Haswell, Zen and later
_AVX2_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave", "popcnt", "sse4.2", "cx16")


@cache
def portable_targets() -> tuple[str, ...]:
    """LLVM's names for the broad kinds whose code this processor can run, fastest first."""
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = {}
    return (_AVX2_LEVEL, "generic") if all(map(features.get, _AVX2_FEATURES)) else ("generic",)
