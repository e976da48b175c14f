"""Compiled kernels and mathematical programs on bare arrays."""
