"""What is left to decide where some times are set, by fixed starts or by an earlier plan."""
