"""Our own JSON formats."""
