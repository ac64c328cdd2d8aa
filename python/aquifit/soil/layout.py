"""The cells and faces of a section, and its boundaries as tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..errors import InputError
from ..model.boundaries import Package, Table
from ..model.grid import Connections, Grid
from ..model.plan import RowsAndColumns
from .boundaries import Boundary, Flux
from .soils import checked_name
from .times import SAME_TIME

STORES = ("storage", "pond")  # the terms of the budget that are no boundaries


def core_column(name: str) -> str:
    """Return the core's name for a column, which is the same for every type of boundary."""
    if name in ("pressure", "level", "rate"):
        return "value"
    return "limit" if name == "conductance" else name


class SectionGrid(Grid):
    """A section is laid out as one layer of a grid whose y is z, and whose thickness is its width.

    So zones, pilot points and interpolation work in its plane as they do on a map.
    """

    def __init__(self, dx: Floats, dz: Floats, width: float) -> None:
        ones = np.ones((1, len(dx) * len(dz)))
        super().__init__(RowsAndColumns(dx, dz), width * ones, 0 * ones, ones.astype(int))
        self.dx, self.dz, self.width = dx, dz, width
        self.cells = np.arange(self.size, dtype=np.int32).reshape(len(dz), len(dx))
        self.edges = np.r_[np.cumsum(dz[::-1])[::-1], 0]  # the z of the rows', from the top
        self.x, self.z = np.cumsum(dx) - dx / 2, (self.edges[:-1] + self.edges[1:]) / 2

    def upright_connections(self) -> Connections:
        """Return the connections with their true direction, and their area as the width."""
        links = self.connections
        return replace(links, width=links.width * self.width, vertical=links.normal > 0)

    def by_cell(self, values: Any, what: str) -> Any:
        """Return one value, one for each row, or a table of rows by columns, by cell."""
        try:
            array = np.array(values)
            array = array.astype(str) if array.dtype == object else array
            shaped = array[:, None] if array.shape == self.dz.shape else array
            if array.shape == (self.size,):
                return array
            if shaped.ndim == 1 and len(shaped) > 1:
                raise ValueError
            return np.broadcast_to(shaped, self.cells.shape).ravel()
        except ValueError:
            raise InputError(
                f"{what} must have one value, one for each of the {len(self.dz)} rows, or the "
                f"shape {self.cells.shape}: rows from the top, by columns."
            ) from None

    def describe_node(self, node: int) -> str:
        return "row {}, column {}".format(*np.add(divmod(node, len(self.dx)), 1))

    def describe_size(self) -> str:
        return super().describe_size().removeprefix("1 layer, ")

    def faces(self, boundary: Boundary) -> tuple[Ints, Floats, Floats, dict[str, Floats]]:
        """Return the cell, the area, the z and the term's geometry of each face."""
        level = boundary.side in ("top", "bottom")
        end = 0 if boundary.side in ("top", "left") else -1
        along, sizes, across = (self.x, self.dx, self.dz) if level else (self.z, self.dz, self.dx)
        low, high = (-np.inf, np.inf) if boundary.between is None else map(float, boundary.between)
        chosen = (along >= low - 1e-9 * sizes) & (along <= high + 1e-9 * sizes)
        if not chosen.any():
            raise InputError(
                f"no face of the {boundary.side} side has its centre between {low:g} and {high:g}."
            )
        cells = (self.cells[end] if level else self.cells[:, end])[chosen]
        half = np.full(len(cells), across[end] / 2)
        rise = half * level * (1 if end == 0 else -1)
        geometry = {"distance": half, "rise": rise, "vertical": 0 * half + level}
        return cells, sizes[chosen] * self.width, self.z[cells // len(self.dx)] + rise, geometry


def boundary_names(boundaries: Sequence[Boundary]) -> list[str]:
    """Return the names of the boundaries.

    One without a name has that of its type, with its side and then a number if need be.
    """
    options = [
        (each.label, f"{each.label}_{each.side}", f"{each.label}_{each.side}_{i}")
        if each.name is None
        else (checked_name(each.name, "boundary"),)
        for i, each in enumerate(boundaries, 1)
    ]
    counts = Counter([*STORES, *(name for each in options for name in each)])
    names = [next((name for name in each if counts[name] == 1), each[-1]) for each in options]
    for name, count in Counter([*STORES, *names]).items():
        if count > 1:
            raise InputError(f"The name '{name}' is taken. Give each boundary its own.")
    return names


def packages_of(boundaries: Sequence[Boundary], grid: SectionGrid, starts: Floats) -> list[Package]:
    """Return the boundaries with a table for each of the periods that start at these times."""
    packages = []
    owners: dict[tuple[str, int], str] = {}
    for name, boundary in zip(boundary_names(boundaries), boundaries, strict=True):
        try:
            tables = _tables(boundary, grid, starts)
        except InputError as error:
            raise InputError(f"The boundary '{name}': {error}") from None
        for cell in [] if isinstance(boundary, Flux) else tables[0].cell.tolist():
            if (other := owners.setdefault((boundary.side, cell), name)) != name:
                raise InputError(
                    f"The boundaries '{other}' and '{name}' share the {boundary.side} face of "
                    f"{grid.describe_cell(cell)}. Part them with `between`."
                )
        packages.append(Package(name, boundary.label, tables))
    return packages


def values_by_period(boundary: Boundary, name: str, starts: Floats, faces: int) -> Floats:
    series = boundary.series(name)
    if series.shape[1] not in (1, faces):
        raise InputError(f"{name} has values for {series.shape[1]} faces, but there are {faces}.")
    holding = np.searchsorted(boundary.starts, starts * (1 + 2 * SAME_TIME), "right") - 1
    return series[holding] * np.ones(faces)


def _tables(boundary: Boundary, grid: SectionGrid, starts: Floats) -> list[Table]:
    cells, area, elevation, geometry = grid.faces(boundary)
    values = {key: values_by_period(boundary, key, starts, len(cells)) for key in boundary.targets}
    tables = []
    for period in range(len(starts)):
        given = boundary.columns({key: each[period] for key, each in values.items()}, elevation)
        value, limit = ((key, each * np.ones(len(cells))) for key, each in given.items())
        tables.append(Table(cells, area, dict([value, *geometry.items(), limit])))
    return tables
