"""The `Solver` interface and all that stands between it and `solve`."""
