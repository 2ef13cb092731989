"""Our own search, by simulated annealing: `optimise`, `route` and the sequential sides of the study."""
