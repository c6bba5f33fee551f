"""What a planner asks once there is a plan: to plan again, and why a job is late."""
