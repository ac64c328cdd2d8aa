"""Boundary conditions, resolved to plain numbers for every time step."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._util.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Table:
    """The boundaries of a package during one step. Steps share the arrays that do not change."""

    cell: Ints  # -1 for a reach without one; the first cell of a barrier or a multi-aquifer well
    scale: Floats  # the auxiliary multiplier, times the cell's area where the rate is per area
    columns: dict[str, Floats]  # in the order that the term in cpp/flow/terms lists them
    boundnames: NDArray[Any] | None = None  # in lower case; "" for an entry without one
    connection: Ints | None = None  # barriers only


@dataclass(frozen=True)
class Outlet:
    source: int
    target: int
    rule: str  # "share", or a diversion's CPRIOR in lower case


@dataclass(frozen=True, eq=False)
class Network:
    """The reaches of a stream package, and how they drain into each other."""

    length: Floats
    slope: Floats
    bed_top: Floats
    bed_thickness: Floats
    outlets: list[Outlet]
    # By the column `section`: stations as distance, height and share of Manning's n.
    # A single one gives the width of a rectangle.
    sections: list[tuple[tuple[float, ...], ...]]
    downstream_order: Ints
    manning_constant: float


@dataclass(frozen=True, eq=False)
class Wells:
    """The multi-aquifer wells of a package."""

    radius: Floats
    initial_head: Floats
    equation: list[str]  # CONDEQN in lower case
    # By screen.
    well: Ints
    cell: Ints
    top: Floats
    bottom: Floats
    skin_k: Floats
    skin_radius: Floats
    storage: bool
    flow_correction: bool


@dataclass(frozen=True, eq=False)
class Package:
    name: str  # in lower case
    kind: str  # "wel", "rch", ...
    tables: list[Table]  # by step. Within a period they have the same entries.
    fixed_cell: bool = False
    flow_reduction: float = 0.0
    network: Network | None = None
    wells: Wells | None = None
