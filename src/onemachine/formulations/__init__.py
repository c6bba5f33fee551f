"""The Pyomo model: one core, one file for each form. `scope` and `size` work without Pyomo."""
