"""Turning Python functions into machine code, and keeping it."""
