"""Wakes in the compiled search. A wake model is a file with a `cells.Kernel`, and a line in `problem.KERNELS`."""
