"""Orders and start times under the linear rows of a user. Start at `inequalities`, then `pushing` and `annealing`."""
