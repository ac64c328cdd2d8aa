"""The command line: a file for each command, which app.py lists."""

from .app import app, main

__all__ = ["app", "main"]
