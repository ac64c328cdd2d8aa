"""What a MODFLOW model and a section of soil have in common."""

from typing import Any, Protocol

from .boundaries import Package
from .grid import Grid
from .numbering import Numbering
from .timing import Timing


class Domain(Protocol):
    """A grid of cells, with stress periods and with packages of boundaries on it."""

    @property
    def timing(self) -> Timing:
        """The stress periods and their steps."""

    @property
    def packages(self) -> list[Package]:
        """The boundaries."""

    @property
    def analysis(self) -> dict[str, Any]:
        """What the core works out once from the structure, and all runs share."""

    @property
    def grid(self) -> Grid:
        """The cells and their connections."""

    @property
    def numbering(self) -> Numbering:
        """The columns of a run's results."""

    def package_index(self, name: str) -> int:
        """Return the index of the package that a user's name stands for."""
