"""Where in a model each observation was made."""

import logging
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._util.arrays import Ints
from .._util.collector import ErrorCollector
from ..errors import InputError
from ..io.tables import flag
from ..model.description import FlowObservation
from ..model.model import Model
from ..model.plan import Stencil
from ..model.registry import package_outputs
from .of_packages import flow_of, unknown_of
from .offsets import off_centre
from .screens import OutsideError, screen_shares
from .usable import CELL, ENTRY_COLUMNS, FLOW_KINDS, OF_HOB, PLACES, SCREEN, SOIL_KINDS

log = logging.getLogger("aquifit")

# A weight this small is what rounding left of a point at a cell's centre.
_NEGLIGIBLE = 1e-9

# Columns of a run's results, and their weights. The first is the cell that holds the point.
Site = dict[int, float]


class Locator:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._flows: dict[FlowObservation, int] = {}
        self._unused: set[str] = set()

    @property
    def flows(self) -> list[FlowObservation]:
        return list(self._flows)

    def _try_each(self, table: pd.DataFrame) -> tuple[list[Site | InputError], Ints, pd.DataFrame]:
        """Return the different places or their errors, each row's, and the first row of each."""
        keys = [name for name in ("kind", *PLACES) if name in table and name != "datum"]
        index = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
        first = table.iloc[np.unique(index, return_index=True)[1]]
        found: list[Site | InputError] = []
        for row in first[keys].to_dict("records"):
            try:
                found.append(self._site({k: v for k, v in row.items() if pd.notna(v) and v != ""}))
            except InputError as error:
                found.append(error)
        return found, index, first

    def outside(self, table: pd.DataFrame) -> NDArray[np.object_]:
        """Return why each row lies outside the active grid, or ""."""
        found, index, _ = self._try_each(table)
        return np.array([str(f) if isinstance(f, OutsideError) else "" for f in found], object)[
            index
        ]

    def sites(self, table: pd.DataFrame, errors: ErrorCollector) -> tuple[list[Site], Ints]:
        """Return the different places, and which of them each observation is at."""
        found, index, first = self._try_each(table)
        # A site with an error is never used, as that is on record.
        sites = [{0: 1.0} if isinstance(each, InputError) else each for each in found]
        remedy = ' To leave such rows out, give the setting unusable = "skip".'
        messages = [
            f"{each}{remedy * isinstance(each, OutsideError)}"
            if isinstance(each, InputError)
            else ""
            for each in found
        ]
        flag(
            errors,
            first.assign(message=messages),
            list(map(bool, messages)),
            lambda row: row["message"],
        )
        if self._unused:
            log.warning(
                "Some observations give their place in more than one way. There, these columns are "
                "not used: %s.",
                ", ".join(name for name in PLACES if name in self._unused),
            )
        return sites, index

    def _site(self, given: dict) -> Site:
        if given["kind"] in SOIL_KINDS:
            raise InputError(
                f"the kind {given['kind']} is for a section of soil. A MODFLOW model has "
                f"{', '.join(FLOW_KINDS[:-1])} and {FLOW_KINDS[-1]}."
            )
        if given["kind"] == "flux":
            is_named = given.keys() & {"boundname", *ENTRY_COLUMNS}
            flow = flow_of(self._model, given, self._cells(given, by_point=not is_named))
            number = self._flows.setdefault(flow, len(self._flows))
            return {self._model.numbering.first_flow + number: 1.0}
        if given["kind"] in package_outputs():
            return {unknown_of(self._model, given, self._cells(given, by_point=False)): 1.0}
        if "layer_shares" in given:
            return self._in_layers(given)
        grid = self._model.grid
        keys = ("row", "col") if len(grid.shape) == 3 else ("cell",)
        if len(grid.shape) > 1 and given.keys() & SCREEN and not given.keys() & {"layer", "node"}:
            return self._screen(given, keys)
        if grid.layers == 1:
            given.setdefault("layer", 1)
        if len(grid.shape) > 1 and all(key in given for key in ("layer", *keys)):
            indices = [int(given[key]) for key in ("layer", *keys)]
            cell = self._cell(node := int(grid.nodes_at(indices)[0]), grid.describe(indices))
            self._uses(given, "layer", *keys, *OF_HOB, *["node"] * (given.get("node") == node + 1))
            offsets = given.get("row_offset", 0.0), given.get("col_offset", 0.0)
            return off_centre(grid, node, *offsets) if any(offsets) else {cell: 1.0}
        if "node" in given:
            return {self._at_node(given, keys): 1.0}
        if all(key in given for key in ("x", "y", "layer")):
            self._uses(given, "layer")
            return self._point(given["x"], given["y"], int(given["layer"]))
        if len(grid.shape) == 1:
            raise InputError("a place is missing: the node.")
        raise InputError(
            f"a place is missing: x, y and layer; layer, {', '.join(keys)}; or node. "
            "The setting default_layer gives a layer to wells that have none."
        )

    def _cells(self, given: dict, by_point: bool) -> Ints | None:
        """Return the cells that a row names, if any: one, a layer, or all layers at a place."""
        grid = self._model.grid
        keys = ("row", "col") if len(grid.shape) == 3 else ("cell",) * (len(grid.shape) - 1)
        named = given.keys() & set(CELL) - (set() if by_point else {"x", "y"})
        if "node" in named:
            return np.array([self._at_node(given, keys)])
        if not named:
            return None
        places = np.arange(grid.per_layer)
        if keys and named >= set(keys):
            indices = [1, *(int(given[key]) for key in keys)]
            self._uses(given, "layer", *keys)
            places = places[[self._node(int(grid.nodes_at(indices)[0]), grid.describe(indices))]]
        elif named >= {"x", "y"}:
            self._uses(given, "layer")
            places = places[[self._stencil(given["x"], given["y"])[0]]]
        elif named != {"layer"}:
            raise InputError(f"a cell needs {' and '.join(keys) or 'its node'}, or x and y.")
        layers = np.array([int(given["layer"]) - 1] if "layer" in named else range(grid.layers))
        self._node(layers[0] * grid.per_layer, f"layer {layers[0] + 1}")
        cells = grid.cell_of_node[np.add.outer(layers * grid.per_layer, places).ravel()]
        if (cells < 0).all():
            raise OutsideError("no cell is active there.")
        return cells[cells >= 0]

    def _uses(self, given: dict, *columns: str) -> None:
        """Note a row's other columns of place. x and y still put it on maps."""
        self._unused |= given.keys() & {*CELL, *SCREEN, *OF_HOB} - {*columns, "x", "y"}

    def _at_node(self, given: dict, keys: tuple[str, ...]) -> int:
        node, shape = int(given["node"]), self._model.grid.shape
        cell = self._cell(node - 1, f"node {node}")
        indices = zip(("layer", *keys), np.unravel_index(node - 1, shape), strict=False)
        self._uses(
            given, "node", *(k for k, i in indices if len(shape) == 1 or given.get(k) == i + 1)
        )
        return cell

    def _in_layers(self, given: dict) -> Site:
        """Return the site of a well whose layers have fixed shares, as in "1:0.4 2:0.6"."""
        text, site = given.pop("layer_shares"), Site()
        self._unused |= {name for name in ("layer", "node") if given.pop(name, None) is not None}
        try:
            shares = {int(k): float(share) for k, share in (w.split(":") for w in text.split())}
        except ValueError:
            shares = {}
        if not (abs(sum(shares.values()) - 1) < 0.02 and min(shares.values()) >= 0):
            raise InputError(
                f"layer_shares must be like 1:0.4 2:0.6, and add up to 1, not '{text}'."
            )
        for layer, share in sorted(((k, s) for k, s in shares.items() if s), reverse=True):
            own = self._site(given | {"layer": layer})
            site |= {each: share * w / sum(own.values()) + 1e-300 for each, w in own.items()}
        return site

    def _screen(self, given: dict, keys: tuple[str, ...]) -> Site:
        """Return the site of a screened well.

        The lowest cell comes first, for the well is dry only when that is.
        """
        grid = self._model.grid
        if not all(key in given for key in SCREEN):
            raise InputError("a screen needs both screen_top and screen_bottom.")
        if by_cell := all(key in given for key in keys):
            indices = [1, *(int(given[key]) for key in keys)]
            place = self._node(int(grid.nodes_at(indices)[0]), grid.describe(indices))
        elif "x" in given and "y" in given:
            place = self._stencil(given["x"], given["y"])[0]
        else:
            raise InputError(f"a screen needs a place: x and y, or {' and '.join(keys)}.")
        self._uses(given, *SCREEN, *keys * by_cell)
        site: Site = {}
        for cell, share in screen_shares(self._model, place, *(given[key] for key in SCREEN)):
            layer = int(grid.nodes[cell]) // grid.per_layer + 1
            own = {cell: 1.0} if by_cell else self._point(given["x"], given["y"], layer)
            site |= {each: share * w / sum(own.values()) + 1e-300 for each, w in own.items()}
        return site

    def _node(self, node: int, place: str) -> int:
        grid = self._model.grid
        if not 0 <= node < len(grid.cell_of_node):
            raise OutsideError(
                f"{place} lies outside the grid ({grid.describe_size()}). All count from 1."
            )
        return node

    def _stencil(self, x: float, y: float) -> Stencil:
        grid = self._model.grid
        if (stencil := grid.stencil(x, y)) is None:
            raise OutsideError(
                f"the point x = {x:.10g}, y = {y:.10g} lies outside the grid, whose active cells "
                f"have their centres in {self._extent}. Check it, and the grid's origin."
            )
        return stencil

    @cached_property
    def _extent(self) -> str:
        x, y = np.asarray(self._model.grid.centres()).T
        return f"x = {x.min():.8g} to {x.max():.8g}, y = {y.min():.8g} to {y.max():.8g}"

    def _cell(self, node: int, place: str) -> int:
        grid = self._model.grid
        if grid.cell_of_node[self._node(node, place)] < 0:
            raise OutsideError(f"it lies in an inactive cell: {grid.describe_node(node)}.")
        return int(grid.cell_of_node[node])

    def _point(self, x: float, y: float, layer: int) -> Site:
        grid, stencil = self._model.grid, self._stencil(x, y)
        first = (layer - 1) * grid.per_layer
        site = {self._cell(first + stencil[0], f"layer {layer}"): 0.0}
        for place, weight in stencil[1].items():
            if (cell := int(grid.cell_of_node[first + place])) >= 0 and weight > _NEGLIGIBLE:
                site[cell] = weight
        # Should its neighbours be inactive or dry, the point has the head of its own cell.
        site[next(iter(site))] += 1e-300
        return site
