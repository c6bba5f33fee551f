"""Meeting deadlines, and through them the maximum lateness and the makespan. Start at `driver`."""
