"""From a column's cells to numbers on the jobs' clock."""
