"""What a MODFLOW model and a section of soil have in common."""

from typing import Any, Protocol

from .boundaries import Package
from .grid import Grid
from .numbering import Numbering
from .timing import Timing


class Domain(Protocol):
    """A grid of cells, with stress periods and with packages of boundaries on it.

    Attributes:
        analysis: what the core works out once from the structure, and all runs share.
    """

    timing: Timing
    packages: list[Package]
    analysis: dict[str, Any]

    @property
    def grid(self) -> Grid:
        """The cells and their connections."""

    @property
    def numbering(self) -> Numbering:
        """The columns of a run's results."""

    def package_index(self, name: str) -> int:
        """Return the index of the package that a user's name stands for."""
