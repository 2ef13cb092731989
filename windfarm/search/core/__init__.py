"""The compiled state of one layout, its edits and its incremental score. Every search stands on this."""
