"""Maps: of any array, of the calibrated properties, and of the residuals."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.arrays import Floats
from ...errors import InputError
from ...model.model import Model
from ...observations.usable import LEVEL_KINDS
from .chart import CellColours, Chart, Dots, Scale
from .outlines import PlanView

_LAND, _WATER = "#eceae4", "#a9cbe0"
_HEAD_DEPENDENT = ("chd", "ghb", "riv", "drn", "sfr")
_TITLES = {"value": "{}", "multiplier": "multiplier of {}", "sd": "sd of ln {}"}
SHOWN = tuple(_TITLES)
_LEAST_FACTOR = 1.5  # between colours, lest a change of a per cent look like a structure
_MOST_SD = 3  # beyond which nothing is known, and one such zone would bleach the others


def grid_array(view: PlanView, array: Any) -> Floats:
    """Check a user's array. That of one layer serves for all."""
    try:
        array = np.ma.filled(np.ma.asarray(array, float), np.nan)
    except (TypeError, ValueError):
        raise InputError("A map needs an array of numbers.") from None
    shape = view.grid.shape
    if array.shape != shape and not (len(shape) > 1 and array.shape == shape[1:]):
        raise InputError(f"A map needs an array of the grid's shape, {shape}, not {array.shape}.")
    return np.broadcast_to(array, shape)


def array_map(
    view: PlanView, array: Floats, layer: int, title: str, scale_of: Callable[[Floats], Scale]
) -> Chart:
    """Return the map of one layer of an array. `scale_of` is called with the layer's values."""
    outlines, values = view.layer_values(array, layer)
    known, notes = values[~np.isnan(values)], [f"layer {layer}"] * (view.layers > 1)
    if np.isinf(known).any():
        notes.append("pink is infinite")
    elif len(known) and np.allclose(known, known[0], rtol=1e-9, atol=0):
        notes.append(f"{known[0]:.3g} everywhere")
    note = ", ".join(notes)
    field = CellColours(outlines, values, scale_of(values))
    return Chart(title, "x", "y", field=field, scale=field.scale, x_kind="world", note=note)


def property_map(view: PlanView, array: Floats, name: str, shown: str, layer: int) -> Chart:
    """Return the map of a calibrated property.

    The layers share their colours, but for the values, which differ too much between them.
    """
    known = array[np.isfinite(array)]

    def scale_of(values: Floats) -> Scale:
        if shown == "sd":
            if (most := known.max(initial=0)) > _MOST_SD:
                return Scale(0, _MOST_SD, "YlGnBu", label=f"the darkest is {_MOST_SD} or more")
            return Scale(0, most or 1, "YlGnBu")
        if shown == "multiplier":
            known_factors = np.clip(known, 1e-100, 1e100)
            reach = np.maximum(known_factors, 1 / known_factors).max(initial=_LEAST_FACTOR)
            return Scale(1 / reach, reach, "BrBG", log=True)
        scale = Scale.spanning(values, "viridis", log=True)
        wider = np.sqrt(max(_LEAST_FACTOR * scale.low / scale.high, 1)) if scale.log else 1
        return replace(scale, low=scale.low / wider, high=scale.high * wider)

    return array_map(view, array, layer, _TITLES[shown].format(name), scale_of)


def wells(rows: pd.DataFrame, view: PlanView | None) -> pd.DataFrame:
    """Return the group, name, layer, x and y of each fitted series of heads, and its means."""
    places = [c for c in ("layer", "row", "col", "cell", "node", "x", "y") if c in rows]
    heads = rows["kind"].isin(LEVEL_KINDS) if "kind" in rows else False
    chosen = rows.loc[heads & (rows["weight"] > 0), ["group", "name", *places, "residual"]]
    if "experiment" in rows and rows["experiment"].nunique() > 1:  # each has its own map
        chosen = chosen.assign(group=chosen["group"] + ", " + rows["experiment"])
    chosen = chosen.assign(square=chosen["residual"] ** 2)
    found = (
        chosen.groupby(["group", "name", *places], dropna=False, sort=False).mean().reset_index()
    )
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
    """Return the map of the wells' mean residuals.

    All layers of a group share their colours. `layer` is None for all of them together.
    """
    own = wells[wells["group"] == group]
    # Means that are small beside the scatter of the readings stay pale.
    reach = max(own["residual"].abs().max(), np.sqrt(own["square"].mean())) or 1
    scale = Scale(-reach, reach, "RdBu", label="mean of simulated - observed")
    field = _backdrop(model, view, layer) if model and view else None
    own = own if layer is None else own[own["layer"] == layer]
    x, y, residual = own[["x", "y", "residual"]].to_numpy(float).T
    dots = Dots(x, y, residual, own["name"].astype(str).tolist())
    note = f"layer {layer}" if layer else ""
    return Chart(str(group), "x", "y", [dots], field=field, scale=scale, x_kind="world", note=note)


def _backdrop(model: Model, view: PlanView, layer: int | None) -> CellColours:
    """Return the active cells, with those of rivers, drains and other head boundaries in blue."""
    grid, water = model.grid, np.zeros(model.grid.size + 1)
    for package in model.packages:
        if package.kind in _HEAD_DEPENDENT:
            for step in model.timing.first_step[:-1]:
                water[package.tables[step].cell] = 1
    array = grid.expand(water[:-1])
    outlines, values = view.layer_values(array, 1 if layer is None else layer)
    if layer is None and array.ndim > 1:
        values = np.fmax.reduce(array).ravel()
    return CellColours(outlines, values, Scale(0, 1, (_LAND, _WATER)))
