"""Measurements: reading their tables, and finding their counterparts in a simulation."""

from .sampler import Sampler
from .table import gather_observations, read_observations

__all__ = ["Sampler", "gather_observations", "read_observations"]
