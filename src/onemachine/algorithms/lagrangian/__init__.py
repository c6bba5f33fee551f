"""The Lagrangian method, for any machine that has a `Relaxation`. Start at `driver`."""
