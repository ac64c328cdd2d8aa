"""Reading and writing MODFLOW's files."""

from .loading import load

__all__ = ["load"]
