"""Finding the zones themselves: their number, boundaries and values."""

from .aquifer import ZonedAquifer
from .identified import Identified

__all__ = ["Identified", "ZonedAquifer"]
