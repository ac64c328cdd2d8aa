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
_OUTSIDE = -2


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
    hosts, messages = np.zeros(len(table), int), np.full(len(table), "", object)
    for i, each in enumerate(zip(labels, places, layer, strict=True)):
        try:
            hosts[i] = _host(grid, *each)
        except InputError as error:
            messages[i] = str(error)
    refuse(table.assign(message=messages, name=""), messages != "", lambda row: row["message"])

    zone = (
        np.ones(len(table), int)
        if zones is None
        else np.where(hosts < 0, 0, zones[np.maximum(hosts, 0)])
    )
    if zones is not None and "zone" in table:
        zone = table["zone"].to_numpy(int)
    elif (hosts < 0).any():
        first = labels.iloc[hosts.argmin()]
        where = "outside the grid" if hosts.min() == _OUTSIDE else "in an inactive cell"
        if zones is not None:
            raise InputError(f"the point {first} lies {where}. Give the column 'zone'.")
        log.warning(
            "%d pilot points lie in inactive cells or outside the grid. One is %s.",
            (hosts < 0).sum(),
            first,
        )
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


def _host(grid: Grid, label: str, place: Floats, layer: int) -> int:
    """Return the cell that holds a point, -1 if that is inactive, or _OUTSIDE."""
    if not 1 <= layer <= grid.layers:
        raise InputError(f"the point {label} is in layer {layer}, but the grid has {grid.layers}.")
    if isinstance(grid, UnstructuredGrid):
        distance = np.hypot(*(np.asarray(grid.centres()) - place).T)
        if (distance <= np.sqrt(grid.area)).any():
            return int(distance.argmin())
    elif stencil := grid.stencil(*place):
        return int(grid.cell_of_node[(layer - 1) * grid.per_layer + stencil[0]])
    centres = np.asarray(grid.centres())
    size = np.hypot(*np.ptp(centres, axis=0)) + 2 * np.sqrt(grid.area.max())
    if np.hypot(*(centres - place).T).min() > 2 * size:
        raise InputError(
            f"the point {label}, at x = {place[0]:.10g}, y = {place[1]:.10g}, lies outside the "
            "grid by over twice its size. Check it, and the grid's origin."
        )
    return _OUTSIDE
