"""Readers and writers. Only this package converts from the program's 0-based coordinates."""
