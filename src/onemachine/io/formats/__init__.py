"""From a file or frame to grids of cells."""
