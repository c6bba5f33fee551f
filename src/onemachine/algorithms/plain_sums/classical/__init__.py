"""The classical exact methods. Each returns an optimal order, or None if the data lack the structure that it needs."""
