"""The cells, soils and boundaries of a section, checked and laid out."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, as_vector, is_number, require_positive
from ..errors import InputError, choices
from ..model.numbering import Numbering, outline
from ..model.timing import Period, Timing
from .boundaries import Boundary
from .layout import SectionGrid, core_column, packages_of
from .soils import FOLLOWS, PROPERTIES, arrange_soils
from .times import checked_steps, checked_times, period_starts

TOLERANCE = 3e-4


class SoilDomain:
    """The input of a section of soil. `SoilSection` describes the arguments, and adds the runs.

    Attributes:
        properties: each of the soil's PROPERTIES, by cell.
        follows: for each of FOLLOWS, the cells in which another property stands in for it.
        starts: the times at which the stress periods start.
        packages: a package for each of the boundaries.
    """

    def __init__(
        self,
        dx: ArrayLike,
        dz: ArrayLike,
        soil: Any,
        initial_pressure: ArrayLike | None = None,
        times: ArrayLike = (),
        boundaries: Iterable[Boundary] | Boundary = (),
        *,
        zones: Any = None,
        water_table: float | None = None,
        width: float = 1.0,
        tolerance: float = TOLERANCE,
        max_step: float | None = None,
        step_times: ArrayLike | None = None,
    ) -> None:
        require_positive(width, "width")
        if not (is_number(tolerance) and 1e-10 <= tolerance <= 0.1):
            raise InputError(f"tolerance must lie between 1e-10 and 0.1, not {tolerance!r}.")
        self.grid = grid = SectionGrid(_sizes(dx, "dx"), _sizes(dz, "dz"), float(width))
        self.x, self.z, self.tolerance, self.max_step = grid.x, grid.z, tolerance, max_step
        self.soils, numbers = arrange_soils(soil, zones, grid.by_cell)
        self.zones = numbers.reshape(grid.cells.shape)
        self.initial_pressure = _initial_pressure(initial_pressure, water_table, grid)
        self.times = checked_times(times, "times")
        self.step_times = checked_steps(step_times, self.times[-1], max_step)
        self.boundaries = list(boundaries) if isinstance(boundaries, Iterable) else [boundaries]
        for each in self.boundaries:
            if not isinstance(each, Boundary) or type(each) is Boundary:
                raise InputError(f"A boundary is a FixedPressure, Rain or the like, not {each!r}.")

        changes = np.concatenate([[0], *(each.starts for each in self.boundaries)])
        self.starts = period_starts(changes, self.times)
        lengths = np.diff(self.starts, append=self.times[-1])
        self.timing = Timing([Period(length, transient=True) for length in lengths])
        soils, cells = list(self.soils.values()), numbers - 1
        self.properties: dict[str, Floats] = {
            name: np.array([each.value(name) for each in soils])[cells] for name in PROPERTIES
        }
        self.follows = {
            name: np.array([getattr(each, name) is None for each in soils])[cells]
            for name in FOLLOWS
        }
        self.packages = packages_of(self.boundaries, grid, self.starts)
        self.analysis: dict[str, Any] = {}

    def outlines(self) -> list[dict[str, Any]]:
        """Return what the core needs to declare the package of each boundary."""
        found = []
        for boundary, package in zip(self.boundaries, self.packages, strict=True):
            each = outline(f"soil.{boundary.term}", package.tables[0], {})
            found.append(each | {"columns": list(map(core_column, each["columns"]))})
        return found

    @cached_property
    def numbering(self) -> Numbering:
        """The columns of a run's results."""
        return Numbering("soil", self.grid.size, self.outlines())

    def package_index(self, name: str) -> int:
        """Find a boundary by its name, or by its type or its side if no other has that."""
        key, names = name.strip().lower(), [package.name for package in self.packages]
        if key in names:
            return names.index(key)
        found = [i for i, each in enumerate(self.boundaries) if key in (each.label, each.side)]
        if len(found) > 1:
            meant = ", ".join(names[i] for i in found)
            raise InputError(f"'{name}' is ambiguous. Use a boundary's name: {meant}.")
        if not found:
            raise InputError(f"the section has no boundary '{name}'. {choices(key, names)}")
        return found[0]

    def settings(self) -> dict[str, Any]:
        """Return the arguments that make this section."""
        kept = ["initial_pressure", "times", "boundaries", "zones"]
        kept += ["tolerance", "max_step", "step_times"]
        sizes = {name: getattr(self.grid, name) for name in ("dx", "dz", "width")}
        return {**sizes, "soil": self.soils, **{name: getattr(self, name) for name in kept}}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "analysis": {}}


def _sizes(values: ArrayLike, what: str) -> Floats:
    sizes = as_vector(values, what)
    if not (len(sizes) and (sizes > 0).all() and np.isfinite(sizes).all()):
        raise InputError(f"{what} must have the size of each cell, finite and above 0.")
    return sizes


def _initial_pressure(pressure: ArrayLike | None, water_table: Any, grid: SectionGrid) -> Floats:
    if (pressure is None) == (water_table is None):
        raise InputError("Give either initial_pressure or water_table.")
    if pressure is None:
        if not (is_number(water_table) and np.isfinite(water_table)):
            raise InputError(f"water_table must be a number, not {water_table!r}.")
        pressure = water_table - grid.z
    values = as_vector(grid.by_cell(pressure, "initial_pressure"), "initial_pressure")
    if not np.isfinite(values).all():
        raise InputError("initial_pressure must be finite.")
    return values.reshape(grid.cells.shape)
