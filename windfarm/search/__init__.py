"""How to improve a layout: the compiled core, the hyper-heuristics of the paper, `optimise` and `route`."""
