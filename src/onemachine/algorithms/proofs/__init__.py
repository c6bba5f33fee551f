"""Searches that end in a proof, and the order in which they are tried."""
