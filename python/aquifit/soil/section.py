"""A column or a vertical section of soil."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._util.collector import ErrorCollector, collecting
from .._util.resources import Resources
from ..model.adjustments import Changes
from ..model.model import Model
from .domain import SoilDomain
from .engine import SoilEngine, soil_factors
from .files import read_section_table, read_settings, write_section_file
from .layout import values_by_period
from .run import SoilRun
from .soils import EXPONENTS, FOLLOWS, Soil

_FILE = "section.toml"


class SoilSection(SoilDomain):
    """Variably saturated flow, by Richards' equation. A column is a section of one dx.

    >>> loam = aquifit.Soil(kh=2.9e-6, kv=None, theta_s=0.43, theta_r=0.078, alpha=3.6, n=1.56)
    >>> ends = [aquifit.Rain("top", 1e-6), aquifit.FreeDrainage()]
    >>> column = aquifit.SoilSection(dx=[1.0], dz=[0.01] * 100, soil=loam, initial_pressure=-2.0,
    ...                              times=[3600, 86400], boundaries=ends)
    >>> run = column.simulate()
    >>> run.water_content[-1, :, 0], run.volumes["rain"][-1]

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

    @cached_property
    def source(self) -> "SectionSource":
        """The files that the section was read from, and the way to write it with changes."""
        return SectionSource(self)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "SoilSection":
        """Read the table [section] of a TOML file: ``SoilSection.from_file("tank.toml")``."""
        with collecting() as errors:
            section = read_section_file(Path(path), errors)
        return section

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write a file that `from_file` reads, and that a project file can name as its model."""
        return write_section_file(self, Path(path))

    def simulate(
        self, threads: int | None = None, memory: float | str | None = None, solver: str = "auto"
    ) -> SoilRun:
        """Return pressure, water content and the water budget at the section's times."""
        resources = Resources.of(threads, memory, solver)
        return SoilRun(self, SoilEngine.observing_all(self).simulate(resources))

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
                        series[period] = old.input(name).changed(series[period], change)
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


AnyModel = Model | SoilSection


def read_section_file(path: Path, errors: ErrorCollector) -> SoilSection:
    """Return the section of a file's table [section]."""
    return read_section(read_section_table(path), path, f"{path}, [section]", errors)


def read_section(table: Any, path: Path, where: str, errors: ErrorCollector) -> SoilSection:
    """Make a section from its table in the file at `path`."""
    with errors.within(where):
        settings, inputs = read_settings(table, path, errors)
        section = SoilSection(**settings)
    section.source.paths += [each.resolve() for each in inputs]
    return section


@dataclass(eq=False)
class SectionSource:
    """The `Source` of a section, which is written as one TOML file."""

    section: SoilSection
    paths: list[Path] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    refusal: str = ""
    other_packages: dict[str, str] = field(default_factory=dict)

    def targets(self, folder: Path) -> list[Path]:
        return [folder / _FILE]

    def check(self, arrays: Any, columns: Any) -> None:
        """Accept all changes, since a section's file has a place for every one."""

    def content(self) -> Any:
        return self.section.settings()

    def notes(self) -> list[str]:
        return []

    def write(self, folder: Path, changes: Changes) -> None:
        self.section.adjusted(changes).write(folder / _FILE)


def _scaled(soil: Soil, factors: dict[str, float]) -> Soil:
    values: dict[str, Any] = {}
    for name, factor in factors.items():
        if getattr(soil, name) is not None or factor != factors[FOLLOWS[name]]:
            floor = name in EXPONENTS
            values[name] = floor + (soil.value(name) - floor) * factor
    return replace(soil, **values)
