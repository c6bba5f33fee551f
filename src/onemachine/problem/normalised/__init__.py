"""The problem that backends see, in whole numbers, with what can be said of it without a solver."""
