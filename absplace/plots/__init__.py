"""Data in, a matplotlib Figure out."""
