"""Reading and writing MODFLOW's files."""

from .read import load

__all__ = ["load"]
