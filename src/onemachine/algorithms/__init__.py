"""Compiled heuristics, bounds and exact searches, shared by presolve and the engines."""
