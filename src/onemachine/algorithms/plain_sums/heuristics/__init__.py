"""Quick ways to a good order on a plain machine. Nothing here proves anything."""
