"""Where and when in a model each observation was made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError, choices
from ..models.engine import Gauge, gauge_column, stream_column, well_column
from ..models.model import Model
from ..models.timing import Timing
from ..tables import fault, refuse
from .table import SOIL_KINDS

_CELL = ("x", "y", "layer", "row", "col", "cell", "node")
_PLACE = ("kind", *_CELL, "reach", "maw", "package", "boundname")
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 365.25 * 86400}
# A weight this small is what rounding left of a point at a cell's centre, or at a step's end.
_NEGLIGIBLE = 1e-9

# Columns of a run's results, and their weights. The first is the cell that holds the point.
Site = dict[int, float]


class Locator:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.gauges: list[Gauge] = []

    def sites(self, table: pd.DataFrame) -> tuple[list[Site], Ints]:
        """Return the different places, and which of them each observation is at."""
        keys = [name for name in _PLACE if name in table]
        index = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
        sites = []
        for _, row in table.iloc[np.unique(index, return_index=True)[1]].iterrows():
            given = {key: row[key] for key in keys if pd.notna(row[key]) and row[key] != ""}
            try:
                sites.append(self._site(given))
            except InputError as error:
                raise fault(row, str(error)) from None
        return sites, index

    def _site(self, given: dict) -> Site:
        if given["kind"] in SOIL_KINDS:
            raise InputError(
                f"the kind {given['kind']} is for a soil section. A MODFLOW model has head, "
                "drawdown, flux, well_head, stage, stream_inflow and stream_outflow."
            )
        if given["kind"] == "flux":
            return {self._flux(given): 1.0}
        if given["kind"] == "well_head":
            return {self._well(given): 1.0}
        if given["kind"] not in ("head", "drawdown"):
            return {self._reach(given): 1.0}
        grid = self._model.grid
        keys = ("row", "col") if len(grid.shape) == 3 else ("cell",)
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

    def _cell(self, node: int, place: str) -> int:
        grid = self._model.grid
        if not 0 <= node < len(grid.cell_of_node):
            raise InputError(f"{place} lies outside the grid ({grid.describe_size()}).")
        if grid.cell_of_node[node] < 0:
            raise InputError(f"it lies in an inactive cell: {grid.describe_node(node)}.")
        return int(grid.cell_of_node[node])

    def _point(self, x: float, y: float, layer: int) -> Site:
        grid = self._model.grid
        stencil = grid.stencil(x, y)
        if stencil is None:
            raise InputError(
                f"the point x = {x:.10g}, y = {y:.10g} lies outside the grid, whose origin is at "
                f"{grid.origin[0]:.10g}, {grid.origin[1]:.10g}."
            )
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
        if package.kind == "hfb":
            raise InputError("a barrier has no flux of its own to observe.")
        if name:
            tables = {package.tables[step] for step in self._model.timing.first_step[:-1]}
            known = {n for t in tables if t.boundnames is not None for n in t.boundnames.tolist()}
            if name not in known:
                hint = choices(name, sorted(known - {""}))
                raise InputError(f"{package.name} has no boundname '{given['boundname']}'. {hint}")
        gauge = Gauge(index, name or None)
        if gauge not in self.gauges:
            self.gauges.append(gauge)
        return gauge_column(self._model, self.gauges.index(gauge))

    def _well(self, given: dict) -> int:
        index = self._model.package_index(given.get("package", "maw"))
        package = self._model.packages[index]
        if package.wells is None:
            raise InputError(f"the kind well_head needs a MAW package, not {package.name}.")
        if "maw" not in given:
            raise InputError("the kind well_head needs the column 'maw', the number of the well.")
        well, count = int(given["maw"]), len(package.wells.radius)
        if not 1 <= well <= count:
            raise InputError(f"there is no well {well}: {package.name} has {count}.")
        return well_column(self._model, index, well - 1)

    def _reach(self, given: dict) -> int:
        index = self._model.package_index(given.get("package", "sfr"))
        package = self._model.packages[index]
        if package.network is None:
            raise InputError(f"the kind {given['kind']} needs an SFR package, not {package.name}.")
        if "reach" not in given:
            raise InputError(f"the kind {given['kind']} needs the column 'reach'.")
        reach, count = int(given["reach"]), len(package.network.length)
        if not 1 <= reach <= count:
            raise InputError(f"there is no reach {reach}: {package.name} has {count}.")
        return stream_column(self._model, index, reach - 1, given["kind"])


def model_times(table: pd.DataFrame, timing: Timing) -> Floats:
    """Return each row's time, which may be given as a date, or be the one steady period's."""
    times = table.get("time", pd.Series(np.nan, table.index))
    if "date" in table and (dated := times.isna() & table["date"].notna()).any():
        try:
            start = pd.to_datetime(timing.start_date or "", utc=True).tz_localize(None)
        except (ValueError, OverflowError):
            start = pd.NaT
        if start is pd.NaT or timing.units not in _SECONDS:
            raise fault(
                table[dated].iloc[0],
                "a date needs START_DATE_TIME and TIME_UNITS in the model's TDIS file, which has "
                f"{timing.start_date or 'no start'} and {timing.units} units. Or give a time.",
            )
        seconds = (table["date"] - start).dt.total_seconds()
        times = times.fillna(seconds / _SECONDS[timing.units])

    end = timing.end[-1]
    if len(timing.periods) == 1 and not timing.periods[0].transient:
        times = times.fillna(end)
    refuse(table, times.isna(), lambda row: "the time or the date is missing.")
    timed = table.assign(time=times)
    refuse(timed, times < 0, lambda row: f"the time {row['time']:g} is before the simulation.")
    refuse(
        timed,
        times > end * (1 + 1e-7),
        lambda row: f"the time {row['time']:.9g} is after the simulation, which ends at {end:.9g}.",
    )
    return times.to_numpy(float)


@dataclass(frozen=True, eq=False)
class Brackets:
    """The two rows of a run's results around each time. Row 0 is the start."""

    earlier: Ints
    later: Ints
    share: Floats  # of the later one


def bracket(times: Floats, has_start: np.ndarray, timing: Timing) -> Brackets:
    """Before the first step ends, what has no starting value takes the value of that step."""
    step = np.minimum(np.searchsorted(timing.end, times), len(timing.end) - 1)
    length = timing.end[step] - timing.start[step]
    share = np.divide(times - timing.start[step], length, np.ones(len(step)), where=length > 0)
    share[share < _NEGLIGIBLE] = 0
    share[(share > 1 - _NEGLIGIBLE) | ((step == 0) & ~(has_start & timing.transient[0]))] = 1
    return Brackets(step + (share == 1), step + (share > 0), share)
