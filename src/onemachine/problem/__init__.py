"""Jobs, objectives and schedules. This layer imports nothing else of ours."""
