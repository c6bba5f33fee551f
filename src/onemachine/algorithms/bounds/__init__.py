"""Relaxations: lower bounds, and what they rule out."""
