"""Bounds for any number of jobs, in O(n log n). Start at `driver`."""
