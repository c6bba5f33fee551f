"""From files to an instance: source -> grid of cells -> table with headers -> values -> times on one clock."""
