"""Where each unknown and each term of the budget is in a run, as the core numbers them."""

from collections.abc import Mapping, Sequence
from typing import Any

from .. import _core
from .boundaries import Table


def outline(kind: str, table: Table, options: Mapping[str, float]) -> dict[str, Any]:
    """Return as much of a package as the core needs to declare it. `table` is its first."""
    return {
        "kind": kind,
        "entries": len(table.cell),
        "columns": list(table.columns),
        "options": dict(options),
    }


class Numbering:
    """The columns that a run can record, and those of its budget.

    The first are the heads of the cells, then the packages' unknowns, then the observed flows.

    Attributes:
        stores: the names of the budget's first terms, which are those of storage.
        terms: for each package, the column of each of its terms in the budget, by name.
        inputs: for each package, the names of its columns that parameters can act on.
    """

    def __init__(self, medium: str, cells: int, outlines: Sequence[dict[str, Any]]) -> None:
        found = _core.layout(medium, cells, list(outlines))
        self.first_flow: int = found["unknowns"]
        self.stores: list[str] = found["stores"]
        self.terms: list[dict[str, int]] = [each["terms"] for each in found["packages"]]
        self.inputs: list[list[str]] = [each["inputs"] for each in found["packages"]]
        self._unknowns = [each["unknowns"] for each in found["packages"]]

    def column(self, package: int, unknown: str, entry: int) -> int:
        """Return the column of an unknown of one of a package's entries."""
        first, stride = self._unknowns[package][unknown]
        return first + stride * entry
