"""The user's own constraints: their function runs in the caller's process, and only its rows travel to the worker."""
