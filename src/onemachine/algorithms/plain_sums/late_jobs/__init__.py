"""The least weight of late jobs, as a choice of those to be on time. Start at `selection`."""
