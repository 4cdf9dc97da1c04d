"""Compilation with numba: its cache, vectors and pointers."""
