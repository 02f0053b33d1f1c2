"""Quicker compiling and loading of kernels, through the internals of the versions of numba that `kernel` knows.

Nothing here changes what a kernel computes, and destruct runs without it.
"""
