"""Where and when in a model each observation was made."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints
from .._util.collector import ErrorCollector
from ..errors import InputError, choices
from ..io.tables import flag
from ..io.tables.dates import parse_dates
from ..model.description import FlowObservation
from ..model.model import Model
from ..model.plan import Stencil
from ..model.registry import package_outputs
from ..model.timing import Timing
from .screens import screen_shares
from .table import ENTRY_COLUMNS, FLOW_KINDS, SOIL_KINDS

log = logging.getLogger("aquifit")

_CELL = ("x", "y", "layer", "row", "col", "cell", "node")
_SCREEN = ("screen_top", "screen_bottom")
_PLACE = ("kind", *_CELL, *_SCREEN, *ENTRY_COLUMNS, "package", "boundname")
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 365.25 * 86400}
# A weight this small is what rounding left of a point at a cell's centre, or at a step's end.
_NEGLIGIBLE = 1e-9

# Columns of a run's results, and their weights. The first is the cell that holds the point.
Site = dict[int, float]


class Locator:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.flows: list[FlowObservation] = []

    def sites(self, table: pd.DataFrame, errors: ErrorCollector) -> tuple[list[Site], Ints]:
        """Return the different places, and which of them each observation is at."""
        keys = [name for name in _PLACE if name in table]
        index = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
        first = table.iloc[np.unique(index, return_index=True)[1]]
        sites, messages = [], []
        for row in first[keys].to_dict("records"):
            try:
                sites.append(self._site({k: v for k, v in row.items() if pd.notna(v) and v != ""}))
                messages.append("")
            except InputError as error:
                sites.append({0: 1.0})  # never used, as the error is on record
                messages.append(str(error))
        flag(
            errors,
            first.assign(message=messages),
            list(map(bool, messages)),
            lambda row: row["message"],
        )
        if {"layer", *_SCREEN} <= set(keys) and first[["layer", *_SCREEN]].notna().all(
            axis=1
        ).any():
            log.warning("Where an observation has a layer and a screen, the layer is used.")
        return sites, index

    def _site(self, given: dict) -> Site:
        if given["kind"] in SOIL_KINDS:
            raise InputError(
                f"the kind {given['kind']} is for a section of soil. A MODFLOW model has "
                f"{', '.join(FLOW_KINDS[:-1])} and {FLOW_KINDS[-1]}."
            )
        if given["kind"] == "flux":
            return {self._flux(given): 1.0}
        if given["kind"] in package_outputs():
            return {self._unknown(given): 1.0}
        grid = self._model.grid
        keys = ("row", "col") if len(grid.shape) == 3 else ("cell",)
        if len(grid.shape) > 1 and given.keys() & _SCREEN and not given.keys() & {"layer", "node"}:
            return self._screen(given, keys)
        if grid.layers == 1:
            given.setdefault("layer", 1)
        if len(grid.shape) > 1 and all(key in given for key in ("layer", *keys)):
            indices = [int(given[key]) for key in ("layer", *keys)]
            return {self._cell(int(grid.nodes_at(indices)[0]), grid.describe(indices)): 1.0}
        if "node" in given:
            node = int(given["node"])
            return {self._cell(node - 1, f"node {node}"): 1.0}
        if all(key in given for key in ("x", "y", "layer")):
            return self._point(given["x"], given["y"], int(given["layer"]))
        if len(grid.shape) == 1:
            raise InputError("a place is missing: the node.")
        raise InputError(f"a place is missing: x, y and layer; layer, {', '.join(keys)}; or node.")

    def _screen(self, given: dict, keys: tuple[str, ...]) -> Site:
        """Return the site of a screened well.

        The lowest cell comes first, for the well is dry only when that is.
        """
        grid = self._model.grid
        if not all(key in given for key in _SCREEN):
            raise InputError("a screen needs both screen_top and screen_bottom.")
        if by_cell := all(key in given for key in keys):
            indices = [1, *(int(given[key]) for key in keys)]
            place = self._node(int(grid.nodes_at(indices)[0]), grid.describe(indices))
        elif "x" in given and "y" in given:
            place = self._stencil(given["x"], given["y"])[0]
        else:
            raise InputError(f"a screen needs a place: x and y, or {' and '.join(keys)}.")
        site: Site = {}
        for cell, share in screen_shares(self._model, place, *(given[key] for key in _SCREEN)):
            layer = int(grid.nodes[cell]) // grid.per_layer + 1
            own = {cell: 1.0} if by_cell else self._point(given["x"], given["y"], layer)
            site |= {each: share * w / sum(own.values()) + 1e-300 for each, w in own.items()}
        return site

    def _node(self, node: int, place: str) -> int:
        grid = self._model.grid
        if not 0 <= node < len(grid.cell_of_node):
            raise InputError(
                f"{place} lies outside the grid ({grid.describe_size()}). All count from 1."
            )
        return node

    def _stencil(self, x: float, y: float) -> Stencil:
        grid = self._model.grid
        if (stencil := grid.stencil(x, y)) is None:
            raise InputError(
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
            raise InputError(
                f"it lies in an inactive cell: {grid.describe_node(node)}. Move or remove it."
            )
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

    def _flux(self, given: dict) -> int:
        if "package" not in given:
            raise InputError("a flux needs the column 'package'.")
        index = self._model.package_index(given["package"])
        package, name = self._model.packages[index], given.get("boundname", "").lower()
        if not self._model.numbering.terms[index]:
            raise InputError(f"{package.kind.upper()} has no flux of its own to observe.")
        if name:
            tables = {package.tables[step] for step in self._model.timing.first_step[:-1]}
            known = {n for t in tables if t.boundnames is not None for n in t.boundnames.tolist()}
            if name not in known:
                hint = choices(name, sorted(known - {""}))
                raise InputError(f"{package.name} has no boundname '{given['boundname']}'. {hint}")
        flow = FlowObservation(index, name or None)
        if flow not in self.flows:
            self.flows.append(flow)
        return self._model.numbering.first_flow + self.flows.index(flow)

    def _unknown(self, given: dict) -> int:
        owner, output = package_outputs()[given["kind"]]
        index = self._model.package_index(given.get("package", owner.kind))
        package, needs = self._model.packages[index], f"the kind {output.kind} needs"
        if package.kind != owner.kind:
            raise InputError(
                f"{needs} a package of the type {owner.kind.upper()}, not {package.name}."
            )
        if output.column not in given:
            raise InputError(
                f"{needs} the column '{output.column}', the number of the {output.entry}."
            )
        number, count = int(given[output.column]), len(package.tables[0].cell)
        if not 1 <= number <= count:
            raise InputError(f"there is no {output.entry} {number}: {package.name} has {count}.")
        return self._model.numbering.column(index, output.unknown, number - 1)


def model_times(table: pd.DataFrame, timing: Timing, errors: ErrorCollector) -> Floats:
    """Return each row's time, which may be given as a date, or be the one steady period's."""
    times, end = table.get("time", pd.Series(np.nan, table.index)).to_numpy(float), timing.end[-1]
    steady = len(timing.periods) == 1 and not timing.periods[0].transient
    if "date" in table and (dated := np.isnan(times) & table["date"].notna().to_numpy()).any():
        (start,), (unclear,) = parse_dates([timing.start_date or ""])
        if np.isnat(start) or unclear or timing.units not in _SECONDS:
            message = (
                "a date needs START_DATE_TIME, written as 2020-03-31, and TIME_UNITS in the "
                f"model's TDIS file, which has {timing.start_date or 'no start'} and "
                f"{timing.units} units. Or give a time."
            )
            flag(errors, table, dated & (dated.cumsum() == 1), lambda row: message)
            times = np.where(dated, end, times)
        else:
            seconds = (table["date"].to_numpy("datetime64[us]") - start) / np.timedelta64(1, "s")
            times = np.where(dated, seconds / _SECONDS[timing.units], times)
    if steady:
        times = np.where(np.isnan(times), end, times)

    def when(row: pd.Series) -> str:
        if pd.isna(row.get("date")):
            return f"the time {row['time']:.9g}"
        return f"the date {row['date']}, time {row['time']:.9g} from {timing.start_date},"

    timed, remedy = table.assign(time=times), "Correct or remove the row."
    invalid = flag(errors, table, np.isnan(times), lambda row: "the time or the date is missing.")
    invalid |= flag(
        errors, timed, times < 0, lambda r: f"{when(r)} is before the simulation. {remedy}"
    )
    invalid |= flag(
        errors,
        timed,
        times > end * (1 + 1e-7),
        lambda row: f"{when(row)} is after the simulation, which ends at {end:.9g}. {remedy}",
    )
    return np.where(invalid, end, times)


@dataclass(frozen=True, eq=False)
class TimeBrackets:
    """The two rows of a run's results around each time. Row 0 is the start."""

    earlier: Ints
    later: Ints
    share: Floats  # of the later one


def bracket(times: Floats, has_start: np.ndarray, timing: Timing) -> TimeBrackets:
    """Find the ends of steps on either side of each time.

    Before the first step ends, what has no starting value takes the value of that step.
    """
    step = np.minimum(np.searchsorted(timing.end, times), len(timing.end) - 1)
    length = timing.end[step] - timing.start[step]
    share = np.divide(times - timing.start[step], length, np.ones(len(step)), where=length > 0)
    share[share < _NEGLIGIBLE] = 0
    share[(share > 1 - _NEGLIGIBLE) | ((step == 0) & ~(has_start & timing.transient[0]))] = 1
    return TimeBrackets(step + (share == 1), step + (share > 0), share)
