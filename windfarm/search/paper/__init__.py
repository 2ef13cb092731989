"""The selection hyper-heuristics of Butterwick et al. (2023). Start at `solve`."""
