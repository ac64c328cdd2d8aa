"""Measurements: reading their tables, and finding their counterparts in a simulation."""

from .observer import Observer
from .table import gather_observations, read_observations

__all__ = ["Observer", "gather_observations", "read_observations"]
