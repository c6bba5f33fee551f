"""The `onemachine` command."""

from onemachine.cli.program import main

__all__ = ["main"]
