"""Maps: of any array, of the calibrated properties, and of the residuals."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...errors import InputError
from ...models.model import Model
from .chart import Chart, Dots, Field, Scale
from .outlines import PlanView

_LAND, _WATER = "#eceae4", "#a9cbe0"
_HEAD_DEPENDENT = ("chd", "ghb", "riv", "drn", "sfr")
# Of a property: the title, the colours, and whether they are logarithmic.
_STYLES = {
    "value": ("{}", "viridis", True),
    "multiplier": ("multiplier of {}", "BrBG", True),
    "sd": ("sd of ln {}", "YlOrRd", False),
}
SHOWN = tuple(_STYLES)


def array_map(view: PlanView, array: Any, layer: int, title: str, **style: Any) -> Chart:
    """`style` has the arguments of Scale.spanning."""
    try:
        array = np.ma.filled(np.ma.asarray(array, float), np.nan)
    except (TypeError, ValueError):
        raise InputError("A map needs an array of numbers.") from None
    shape = view.grid.shape
    if array.shape != shape and not (len(shape) > 1 and array.shape == shape[1:]):
        raise InputError(f"A map needs an array of the grid's shape, {shape}, not {array.shape}.")
    outlines, values = view.layer_values(np.broadcast_to(array, shape), layer)
    scale = Scale.spanning(values, **style)
    notes = [f"layer {layer}"] * (view.layers > 1) + ["pink is infinite"] * int(np.isinf(values).any())
    field = Field(outlines, values, scale)
    return Chart(title, "x", "y", field=field, scale=scale, x_kind="world", note=", ".join(notes))


def property_map(view: PlanView, array: Floats, name: str, shown: str, layer: int) -> Chart:
    title, colours, log = _STYLES[shown]
    style = {"colours": colours, "log": log, "centred": shown == "multiplier"}
    chart = array_map(view, array, layer, title.format(name), **style)
    if shown == "sd" and chart.field:
        known = chart.field.values[np.isfinite(chart.field.values)]
        scale = Scale(0, known.max(initial=0) or 1, colours)
        return replace(chart, field=replace(chart.field, scale=scale), scale=scale)
    return chart


def wells(rows: pd.DataFrame, view: PlanView | None) -> pd.DataFrame:
    """Return the group, name, layer, x, y and mean residual of each fitted series of heads."""
    places = [c for c in ("layer", "row", "col", "cell", "node", "x", "y") if c in rows]
    heads = rows["kind"].isin(("head", "drawdown")) if "kind" in rows else False
    chosen = rows.loc[heads & (rows["weight"] > 0), ["group", "name", *places, "residual"]]
    found = chosen.groupby(["group", "name", *places], dropna=False, sort=False).mean().reset_index()
    found = found.reindex(columns=[*found, *{"layer", "x", "y"}.difference(found)])
    if view and len(found):
        cell = _cells(found, view)
        found.loc[cell >= 0, ["x", "y"]] = view.centres[cell[cell >= 0]]
        found.loc[cell >= 0, "layer"] = view.layer[cell[cell >= 0]]
        found["layer"] = 1 if view.layers == 1 else found["layer"]
    found = found.dropna(subset=["x", "y"])
    if found.empty:
        raise InputError("No fitted head or drawdown has a place on a map.")
    return found


def _cells(wells: pd.DataFrame, view: PlanView) -> np.ndarray:
    """Return the cell that each is given by, or -1. Indices go before a node, as in Locator."""
    grid = view.grid
    keys = {3: ["layer", "row", "col"], 2: ["layer", "cell"], 1: ["node"]}[len(grid.shape)]
    indices = wells.reindex(columns=keys).fillna({"layer": float(grid.layers == 1)}).fillna(0)
    node, given = grid.nodes_at(indices), wells.reindex(columns=["node"]).fillna(0)["node"]
    node = np.where(node >= 0, node, given.to_numpy(int) - 1)
    return np.where(node >= 0, grid.cell_of_node[node], -1)


def residual_map(
    wells: pd.DataFrame, group: str, layer: int | None, model: Model | None, view: PlanView | None
) -> Chart:
    """All layers of a group share their colours. `layer` is None for all of them together."""
    own = wells[wells["group"] == group]
    label = "mean of simulated - observed"
    scale = Scale.spanning(own["residual"].to_numpy(), "RdBu", label=label, centred=True)
    field = _backdrop(model, view, layer) if model and view else None
    own = own if layer is None else own[own["layer"] == layer]
    x, y, residual = own[["x", "y", "residual"]].to_numpy(float).T
    dots = Dots(x, y, residual, own["name"].astype(str).tolist())
    note = f"layer {layer}" if layer else ""
    return Chart(str(group), "x", "y", [dots], field=field, scale=scale, x_kind="world", note=note)


def _backdrop(model: Model, view: PlanView, layer: int | None) -> Field:
    """The active cells, with those of rivers, drains and other head boundaries in blue."""
    grid, water = model.grid, np.zeros(model.grid.size + 1)
    for package in model.packages:
        if package.kind in _HEAD_DEPENDENT:
            for step in model.timing.first_step[:-1]:
                water[package.tables[step].cell] = 1
    array = grid.expand(water[:-1])
    outlines, values = view.layer_values(array, 1 if layer is None else layer)
    if layer is None and array.ndim > 1:
        values = np.fmax.reduce(array).ravel()
    return Field(outlines, values, Scale(0, 1, (_LAND, _WATER)))
