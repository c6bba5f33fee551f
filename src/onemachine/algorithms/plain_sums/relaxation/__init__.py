"""The Lagrangian method's kernels for a plain machine. `plain` puts them behind its interface."""
