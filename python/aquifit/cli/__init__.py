"""The command line: a file for each command, which app.py lists."""

from .app import main

__all__ = ["main"]
