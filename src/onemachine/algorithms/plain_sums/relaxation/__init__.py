"""The Lagrangian method's kernels for a plain machine. `graphs` puts them behind its interface."""
