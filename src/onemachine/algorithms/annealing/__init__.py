"""Better orders for any cost on any machine. Nothing here proves anything. Start at `driver`."""
