"""Solvers that give a lower bound, and in time a proof."""
