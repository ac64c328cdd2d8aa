"""Model reduction by proper orthogonal decomposition (POD) and Galerkin projection."""

from .search import reduction_of
from .training import Training, reduced_parts

__all__ = ["Training", "reduced_parts", "reduction_of"]
