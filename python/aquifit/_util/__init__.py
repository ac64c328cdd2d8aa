"""Argument checks, the collector of input errors, the machine's resources, and workers."""
