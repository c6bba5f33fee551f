"""What only a table of jobs has: names, durations in parts, due days, totals and an earlier schedule."""
