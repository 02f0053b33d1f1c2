"""A structural-variant caller for short reads."""

__version__ = "0.1.0"
