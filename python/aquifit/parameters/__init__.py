"""What is estimated, and how it acts on a model."""

from .space import ParameterSpace
from .zones import Zones, parameterise

__all__ = ["ParameterSpace", "Zones", "parameterise"]
