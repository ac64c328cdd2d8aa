"""The input of a groundwater flow model, as plain arrays."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._util.arrays import Floats
from .._util.frozen import freeze_attributes
from ..errors import InputError, choices
from .aquifer import Aquifer
from .boundaries import Package
from .grid import Grid
from .numbering import Numbering, outline
from .source import Source
from .timing import Timing


@dataclass(frozen=True, eq=False, repr=False)
class FlowDomain:
    """The input of a MODFLOW model. `Model` adds the runs.

    It is read-only, as an edit would change the results but not the files that are written.
    """

    name: str
    grid: Grid
    timing: Timing
    aquifer: Aquifer
    initial_head: Floats
    packages: list[Package]
    newton: bool
    source: Source
    # What the core works out once from the model's structure, and all its engines share.
    analysis: dict[str, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        grid = self.grid
        tables = {table for package in self.packages for table in package.tables}
        holders = [self, grid, grid.connections, getattr(grid, "plan", None), self.timing]
        holders += [self.aquifer, *tables, *(package.layout for package in self.packages)]
        for holder in filter(None, holders):
            freeze_attributes(holder)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @cached_property
    def numbering(self) -> Numbering:
        """The columns of a run's results."""
        outlines = [outline(each.kind, each.tables[0], each.options) for each in self.packages]
        return Numbering("aquifer", self.grid.size, outlines)

    def package_index(self, name: str) -> int:
        """Find a package by its name, or by its type where the model has one of that type."""
        key = name.strip().lower()
        names = [package.name for package in self.packages]
        if key in names:
            return names.index(key)
        kind = {"rcha": "rch", "evta": "evt"}.get(key, key)
        found = [i for i, package in enumerate(self.packages) if package.kind == kind]
        if len(found) > 1:
            raise InputError(
                f"the model has {len(found)} {kind.upper()} packages, so '{name}' is ambiguous. "
                f"Use a package's name: {', '.join(names[i] for i in found)}."
            )
        if not found and key in self.source.other_packages:
            raise InputError(
                f"aquifit can neither estimate nor observe anything of the model's "
                f"{self.source.other_packages[key]} package by the name '{name}'. It can for: "
                f"{', '.join(names) or 'none'}. The targets k, ss and the like need no package."
            )
        if not found:
            known = dict.fromkeys(names + [package.kind for package in self.packages])
            raise InputError(f"the model has no package '{name}'. {choices(key, known)}")
        return found[0]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "analysis": {}}
