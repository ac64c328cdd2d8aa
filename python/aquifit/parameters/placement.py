"""Where pilot points stand."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..errors import InputError
from ..model.grid import Grid, UnstructuredGrid

log = logging.getLogger("aquifit")


@dataclass(frozen=True, eq=False)
class Points:
    labels: list[str]
    places: Floats  # x and y
    layer: Ints
    zone: Ints


def points_at_spacing(centres: Floats, layer: Ints, zone: Ints, spacing: float) -> Points:
    """Give each zone a point in each square of a lattice, in its cell nearest the middle."""
    cells = np.flatnonzero(zone > 0)
    low, extent = centres.min(axis=0), np.ptp(centres, axis=0)
    corner = low - ((extent // spacing + 1) * spacing - extent) / 2
    square, within = np.divmod((centres[cells] - corner) / spacing, 1)
    keys = np.c_[layer[cells], zone[cells], -square[:, 1], square[:, 0]]
    order = np.lexsort([((within - 0.5) ** 2).sum(axis=1), *keys.T[::-1]])
    cells = cells[order[np.diff(keys[order], axis=0, prepend=np.nan).any(axis=1)]]
    return Points(
        [str(i + 1) for i in range(len(cells))], centres[cells], layer[cells], zone[cells]
    )


def points_from_table(given: Any, grid: Grid, layers: Ints, zones: Ints | None) -> Points:
    """Place the points of a user's table. `layers` are the group's, and `zones` is by cell."""
    from ..io.tables import refuse

    table = _table(given)
    if "name" not in table:
        table["name"] = np.arange(len(table)) + 1
    labels = table["name"].astype(str)
    labels = labels.where(labels != "", (table.index + 1).astype(str))
    if "layer" not in table:
        table = table.loc[np.tile(table.index, len(layers))]
        table["layer"] = np.repeat(layers, len(labels))
        labels = labels[table.index]
    if labels.duplicated().any():
        labels = labels + ":" + table["layer"].astype(int).astype(str).to_numpy()
    places, layer = table[["x", "y"]].to_numpy(float), table["layer"].to_numpy(int)
    refuse(
        table.assign(name="", label=labels),
        (layer < 1) | (layer > grid.layers),
        lambda row: (
            f"the point {row['label']} is in layer {row['layer']:.0f}, but the grid has "
            f"{grid.layers}."
        ),
    )
    hosts = np.array([_host(grid, *each) for each in zip(places, layer, strict=True)])
    takes_zones = zones is not None and "zone" not in table
    if (apart := hosts < 0).any():
        hosts[apart] = _nearest_cells(grid, places[apart], layer[apart], bool(apart.all()))
        if "zone" not in table or zones is None:
            log.warning(
                "%d pilot points lie in inactive cells or outside the grid. One is %s.%s",
                *(apart.sum(), labels.iloc[apart.argmax()]),
                " Without a column 'zone', each takes that of the nearest cell." * takes_zones,
            )
    zone = np.ones(len(table), int) if zones is None else zones[hosts]
    if zones is not None and "zone" in table:
        zone = table["zone"].to_numpy(int)
    if zones is None and "zone" in table and table["zone"].nunique() > 1:
        log.warning("The pilot points' column 'zone' is not used, as their group has no zones.")
    if "value" in table:
        log.warning(
            "The pilot points' values are not used: each multiplies the model's own values."
        )
    return Points(labels.tolist(), places, layer, zone)


def _table(given: Any) -> Any:
    import pandas as pd

    from ..io.tables import PILOT_POINTS, Columns, frame_table, read_table

    columns = Columns(
        real=("x", "y"), whole=("layer", "zone"), text=("name", "value"), required=("x", "y")
    )
    if isinstance(given, str | os.PathLike):
        try:
            return read_table(
                Path(given),
                "The table of pilot points",
                columns,
                complete=True,
                layouts=[PILOT_POINTS],
            )
        except InputError as error:
            note = " Pilot points take no settings, so change the file."
            raise InputError(*(f + note * (" setting " in f) for f in error.args)) from None
    if not isinstance(given, pd.DataFrame):
        try:
            rows = np.array(given, float, ndmin=2)
            given = pd.DataFrame(rows, columns=["x", "y", "layer"][: max(rows.shape[1], 2)])
        except (TypeError, ValueError):
            raise InputError("points must be a table, or rows of x, y and layer.") from None
    return frame_table(given, "The table of pilot points", columns, complete=True)


def _host(grid: Grid, place: Floats, layer: int) -> int:
    """Return the active cell that holds a point, or -1."""
    if isinstance(grid, UnstructuredGrid):
        distance = np.hypot(*(np.asarray(grid.centres()) - place).T)
        if (distance <= np.sqrt(grid.area)).any():
            return int(distance.argmin())
    elif stencil := grid.stencil(*place):
        return int(grid.cell_of_node[(layer - 1) * grid.per_layer + stencil[0]])
    return -1


def _nearest_cells(grid: Grid, places: Floats, layer: Ints, are_all: bool) -> Ints:
    """Return the nearest active cell in each point's layer. Not all of a group may be far away."""
    from scipy.spatial import KDTree

    centres, layer_of_cell = np.asarray(grid.centres()), grid.layer_of(np.arange(grid.size))
    nearest = np.zeros(len(places), int)
    for number in np.unique(layer):
        cells = np.flatnonzero((layer_of_cell == number) | (number not in layer_of_cell))
        nearest[layer == number] = cells[KDTree(centres[cells]).query(places[layer == number])[1]]
    size = np.hypot(*np.ptp(centres, axis=0)) + 2 * np.sqrt(grid.area.max())
    if are_all and np.hypot(*(centres[nearest] - places).T).min() > 2 * size:
        raise InputError(
            f"every point, such as x = {places[0, 0]:.10g}, y = {places[0, 1]:.10g}, lies outside "
            "the grid by over twice its size. Check them, and the grid's origin."
        )
    return nearest
