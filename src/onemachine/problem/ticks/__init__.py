"""The user's times as whole ticks on one clock, and the rule that times an order on it."""
