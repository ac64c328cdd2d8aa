"""Model reduction by proper orthogonal decomposition (POD) and Galerkin projection."""

from .forward import Accuracy, ReducedForward
from .search import reduction_of
from .training import Training, train

__all__ = ["Accuracy", "ReducedForward", "Training", "reduction_of", "train"]
