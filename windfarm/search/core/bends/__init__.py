"""Bent cables in the compiled search.

`laying` decides which cable gives way when two meet. `detours` finds one cable's path round the others, starting from
its shortest path through the `free_space`. It treats the cable as a rubber band, which `bands` pulls taut.
"""
