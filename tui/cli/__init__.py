"""The commands. Each imports what is heavy only when it runs, so that the quick ones are quick."""

from thermobench.tui.cli.program import main

__all__ = ["main"]
