"""What is estimated, and how it acts on a model."""

from .limits import Limits
from .space import ParameterSpace
from .zones import Zones, parameterise

__all__ = ["Limits", "ParameterSpace", "Zones", "parameterise"]
