"""Solving a formulation: everything between a `Problem` and a solver's "solve this matrix"."""
