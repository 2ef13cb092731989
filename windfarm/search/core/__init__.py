"""The compiled core on which every search stands: one layout in memory, the edits to it, and its incremental score.

Python prepares a search: `problem` is the farm as a search sees it. `workspace` copies that into the record that
`state` describes, loads layouts into the record, and reads them back.

numba compiles the rest. A move changes the layout through `edits`. `score` then updates only what the move affected,
by way of `flow`, `conflicts` and `wakes/`, and commits the change or rolls it back. `bends/` serves bent cables.

`compiler` and `linking` mark functions for numba, `units` has them compiled, and `cache` keeps the machine code.
"""
