"""Wakes in the compiled search.

`sums` keeps each turbine's wake loss up to date as turbines move. It asks a *kernel*, the compiled form of one wake
model, what each pair of turbines does to each other. `kernel` says what a kernel must provide, and `factored` and
`binned` are the two ways of providing it. `preparation` chooses the kernel for a farm.

To add a wake model, write a subclass of `binned.BinnedKernel` in a file of its own, as `gaussian` does, and name it in
`preparation.KERNELS`. `surrogate` makes the optimiser's fast approximation of it from the plain model.
"""
