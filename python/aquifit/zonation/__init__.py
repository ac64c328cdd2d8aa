"""Finding the zones themselves: their number, boundaries and values."""

from .aquifer import ZonedAquifer
from .identified import Identified
from .refined import Refined
from .refinement import refine_zones
from .transects import Transects, identify_transects

__all__ = [
    "Identified",
    "Refined",
    "Transects",
    "ZonedAquifer",
    "identify_transects",
    "refine_zones",
]
