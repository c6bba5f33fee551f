"""Finding good schedules. Nothing here proves anything."""
