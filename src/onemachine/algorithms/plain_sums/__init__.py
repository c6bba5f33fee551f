"""Completion time, tardiness or late jobs on a machine without changeovers or breaks. Start at `driver`."""
