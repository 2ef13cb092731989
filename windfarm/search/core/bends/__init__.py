"""Bent cables in the compiled search: `laying` decides which cable gives way, and `detours` finds how."""
