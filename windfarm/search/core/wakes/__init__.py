"""Wakes in the compiled search: `sums` keeps them up to date, and each wake model has a kernel in a file of its own."""
