"""Boundary conditions, resolved to plain numbers for every time step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from .._util.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Table:
    """The boundaries of a package during one step. Steps share the arrays that do not change."""

    cell: Ints  # -1 for a reach without one; the first cell of a barrier or a multi-aquifer well
    scale: Floats  # the auxiliary multiplier, times the cell's area where the rate is per area
    columns: dict[str, Floats]  # by the names of the inputs
    boundnames: NDArray[Any] | None = None  # in lower case; "" for an entry without one
    connection: Ints | None = None  # barriers only


@dataclass(frozen=True, eq=False)
class Package:
    """A package of a model. `kind` is that of its PackageType."""

    name: str  # in lower case
    kind: str  # "wel", "rch", ...
    tables: list[Table]  # by step. Within a period they have the same entries.
    options: Mapping[str, float] = field(default_factory=dict)  # as the core declares them
    layout: Any = None  # what else the core needs, such as a Network; it has a method `arrays`
