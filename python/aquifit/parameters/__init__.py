"""What is estimated, and how it acts on a model."""

from .cells import Cells
from .constraints import LinearConstraint, VolumeConstraint
from .group import Group
from .kriging import krige
from .limits import Limits
from .pilot_points import PilotPoints
from .space import ParameterSpace
from .variogram import Variogram
from .zones import Zones

__all__ = [
    "Cells",
    "Group",
    "Limits",
    "LinearConstraint",
    "ParameterSpace",
    "PilotPoints",
    "Variogram",
    "VolumeConstraint",
    "Zones",
    "krige",
]
