"""A column or a vertical section of soil."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, as_vector, is_number, require_positive
from .._util.resources import Resources
from ..errors import InputError, choices
from ..model.adjustments import Changes, changed
from ..model.model import Aquifer, Model
from ..model.timing import Period, Timing
from .boundaries import Boundary
from .engine import SoilEngine, soil_factors
from .layout import SectionGrid, packages_of, values_by_period
from .run import SoilRun
from .soils import EXPONENTS, FOLLOWS, PROPERTIES, Soil, arrange_soils
from .times import checked_steps, checked_times, period_starts

TOLERANCE = 3e-4
_FILE = "section.toml"


class SoilSection(Model):
    """Variably saturated flow, by Richards' equation. A column is a section of one dx.

    >>> section = SoilSection(dx=[1.0], dz=[0.01] * 100, soil=loam, initial_pressure=-2.0,
    ...                       times=[3600, 86400], boundaries=[Rain("top", 1e-6), FreeDrainage()])
    >>> section.simulate().water_content[-1]

    x runs from the left side and z up from the bottom. `dz`, and all arrays, have the rows from
    the top. An array may also be one value, or one for each row.

    Args:
        soil: a Soil; a list or a dict of them, with `zones`; or an array of them.
        initial_pressure: an array of pressure heads; or give `water_table`, the z of still water.
        times: those of the results, on which the time steps land. The last ends the run.
        zones: an array of the soils' names, or of their numbers from 1.
        width: across the section.
        tolerance: the error of a time step, as a share of the water that has moved.
        max_step: the longest time step.
        step_times: the ends of the time steps, if they are not to adapt.

    Attributes:
        soils, zones: the soils by name, and the number of each cell's.
        x, z: of the centres of the columns and the rows.
    """

    grid: SectionGrid
    source: "SectionSource"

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
        grid = SectionGrid(_sizes(dx, "dx"), _sizes(dz, "dz"), float(width))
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
        timing = Timing([Period(length, transient=True) for length in lengths])
        soils, cells = list(self.soils.values()), numbers - 1
        arrays = {name: np.array([s.value(name) for s in soils])[cells] for name in PROPERTIES}
        self.follows = {
            name: np.array([getattr(each, name) is None for each in soils])[cells]
            for name in FOLLOWS
        }
        aquifer = Aquifer(arrays, {}, 0 * cells, 0 * cells)
        head = (self.initial_pressure + grid.z[:, None]).ravel()
        packages = packages_of(self.boundaries, grid, self.starts)
        super().__init__(
            "section", grid, timing, aquifer, head, packages, True, SectionSource(self)
        )

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "SoilSection":
        """Read the table [section] of a TOML file: ``SoilSection.from_file("tank.toml")``."""
        from .files import read_section_file

        return read_section_file(Path(path))

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write a file that `from_file` reads, and that a project file can name as its model."""
        from .files import write_section_file

        return write_section_file(self, Path(path))

    def simulate(  # type: ignore[override]
        self, threads: int | None = None, memory: float | str | None = None, solver: str = "auto"
    ) -> SoilRun:
        """Return pressure, water content and the water budget at the section's times."""
        resources = Resources.of(threads, memory, solver)
        return SoilRun(self, SoilEngine.gauging_all(self).simulate(resources))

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

    def adjusted(self, changes: Changes) -> "SoilSection":
        """Return the section that parameters make of this one."""
        boundaries, factors = list(self.boundaries), soil_factors(self, changes)
        for index in {index for index, _ in changes.columns}:
            old = boundaries[index]
            values: dict[str, Any] = {}
            for name in old.targets:
                series = values_by_period(
                    old, name, self.starts, len(self.packages[index].tables[0].cell)
                )
                for period, change in enumerate(changes.columns.get((index, name), ())):
                    if change is not None:
                        series[period] = changed(series[period], name, change)
                values[name] = series if np.ptp(series, axis=1).any() else series[:, 0]
            boundaries[index] = replace(old, times=self.starts, **values)

        rows, zones = np.unique(
            np.c_[self.zones.ravel(), *factors.values()], axis=0, return_inverse=True
        )
        soils, names = {}, list(self.soils)
        for i, (number, *row) in enumerate(rows, 1):
            name, split = names[int(number) - 1], (rows[:, 0] == number).sum() > 1
            scaled = _scaled(self.soils[name], dict(zip(factors, row, strict=True)))
            soils[f"{name}_{i}" if split else name] = scaled
        settings = self.settings()
        settings.update(soil=soils, zones=zones.ravel() + 1, boundaries=boundaries)
        return SoilSection(**settings)

    def __repr__(self) -> str:
        boundaries = ", ".join(package.name for package in self.packages) or "none"
        return f"<SoilSection: {self.grid.describe_size()}; boundaries {boundaries}>"


@dataclass(eq=False)
class SectionSource:
    section: SoilSection
    paths: list[Path] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    refusal: str = "This works on MODFLOW models, and not on a section of soil."

    def targets(self, folder: Path) -> list[Path]:
        return [folder / _FILE]

    def check(self, arrays: Any, columns: Any) -> None:
        """A section's file has a place for every change."""

    def content(self) -> Any:
        return self.section.settings()

    def write(self, folder: Path, changes: Changes) -> None:
        self.section.adjusted(changes).write(folder / _FILE)


def _scaled(soil: Soil, factors: dict[str, float]) -> Soil:
    values: dict[str, Any] = {}
    for name, factor in factors.items():
        if getattr(soil, name) is not None or factor != factors[FOLLOWS[name]]:
            floor = name in EXPONENTS
            values[name] = floor + (soil.value(name) - floor) * factor
    return replace(soil, **values)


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
