"""A first estimate of recharge, from the rise and fall of the measured heads (Huang et al. 2020).

Each well stands for the cells nearest to it. Their storage times its rise, plus what is pumped
there, is the inflow hydrograph of that zone. The water balance gives each period's total. The
loadings of the zones' first principal component divide it among them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..engines.definition import Definition
from ..errors import InputError
from ..model.model import Model
from ..model.volumes import cell_storage, entry_volumes
from ..observations.wells import ObservationWells
from ..parameters.constraints import Setting, rate_layout
from ..parameters.group import Layout

_LEAST = 0.02  # of the mean loading: a zone out of step with the rest still gets some recharge


@dataclass(frozen=True, eq=False)
class RechargeEstimate:
    """A first estimate of recharge from the change of storage, by `Problem.estimate_recharge`.

    >>> monthly = aquifit.Zones("recharge", "rch.recharge", per_period=True, periods=[2, 13])
    >>> seasons = aquifit.Problem(model, monthly, "heads.csv")
    >>> estimate = seasons.estimate_recharge("recharge")
    >>> fit = seasons.solve("sr3", initial=estimate.initial)

    Attributes:
        initial: all parameters. Where the heads give no positive total, they keep their values.
        totals: the groups' volume by period; NaN where the readings do not span the period.
        shares: each zone's share of its group's volume.
    """

    initial: pd.Series
    totals: pd.Series
    shares: pd.Series


def estimate_recharge(definition: Definition, groups: str | Sequence[str]) -> RechargeEstimate:
    names = [groups] if isinstance(groups, str) else list(groups)
    adjusted = definition.forward.adjusted
    if not (names and adjusted and isinstance(model := adjusted.model, Model)):
        raise InputError("An estimate of recharge needs a MODFLOW model, and the name of a group.")
    setting = Setting(definition.space, definition.layouts, model)
    layouts = [rate_layout(name, setting) for name in dict.fromkeys(names)]
    for layout in layouts:
        if not layout.group.per_period:
            raise InputError(f"To be estimated by period, '{layout.group.name}' needs per_period.")
    periods = sorted({period for layout in layouts for period in layout.weights})

    wells = ObservationWells(model, definition.observations)
    storage = cell_storage(model, adjusted.adjustments.changes(definition.space.start(None)))
    if not storage.any():
        raise InputError("An estimate of recharge needs SS or SY in the model's STO package.")
    gains = _rises(model, definition.observations, wells)[periods] * _by_well(wells, storage)
    own = [_volumes(model, layout, periods) for layout in layouts]
    given = sum(volumes.sum(axis=1) for volumes in own)
    totals = gains.sum(axis=1) - (_net_inflow(model)[periods] - given)

    inflows = gains + np.array([_by_well(wells, _pumped(model, layouts, p)) for p in periods])
    by_area = inflows / np.maximum(_by_well(wells, model.grid.area), 1e-300)
    initial = definition.space.initial.copy()
    shares: dict[str, float] = {}
    for layout, volumes in zip(layouts, own, strict=True):
        share = _loadings(by_area[np.isfinite(totals)] @ _areas(model, layout, wells))
        share = np.where(volumes.any(axis=0), share, 0)
        share /= share.sum() or 1
        with np.errstate(divide="ignore", invalid="ignore"):
            found = (totals * volumes.sum(axis=1) / given)[:, None] * share / volumes
        found = found[np.searchsorted(periods, list(layout.weights))].T.ravel()
        initial[layout.parameters] = np.where(
            np.isfinite(found) & (found > 0), found, initial[layout.parameters]
        )
        stems = (f"{layout.group.name}:{label}".rstrip(":") for label in layout.labels)
        shares |= dict(zip(stems, share, strict=True))
    return RechargeEstimate(
        pd.Series(
            np.clip(initial, definition.space.lower, definition.space.upper), definition.space.names
        ),
        pd.Series(totals, pd.Index(np.add(periods, 1), name="period")),
        pd.Series(shares),
    )


def _by_well(wells: ObservationWells, by_cell: Floats) -> Floats:
    return np.bincount(wells.of_cell + 1, by_cell)[1:].astype(float)


def _rises(model: Model, table: pd.DataFrame, wells: ObservationWells) -> Floats:
    """Return periods by wells. A well without readings around a period takes the others' mean."""
    timing = model.timing
    edges = np.r_[0, timing.end[timing.first_step[1:] - 1]]
    levels = table["value"].where(table["kind"] == "head", -table["value"])
    rises = np.full((len(timing.periods), len(wells.names)), np.nan)
    for (well, _), rows in table.groupby([wells.of_row, "kind"]):
        if well >= 0:
            series = levels[rows.index].groupby(rows["time"]).mean()
            times = np.r_[
                series.index[0] - 1e-7 * edges[-1],
                series.index,
                series.index[-1] + 1e-7 * edges[-1],
            ]
            rise = np.diff(np.interp(edges, times, np.pad(series, 1, "edge"), np.nan, np.nan))
            rises[:, well] = np.where(np.isnan(rise), rises[:, well], rise)
    rises[[not period.transient for period in timing.periods]] = 0
    return np.where(np.isnan(rises), pd.DataFrame(rises).mean(axis=1).to_numpy()[:, None], rises)


def _net_inflow(model: Model) -> Floats:
    """Return the volume that all boundaries add in each period, as the model stands."""
    rates = sum(model.simulate().package_budget.values())
    return np.add.reduceat(rates * model.timing.length, model.timing.first_step[:-1])


def _volumes(model: Model, layout: Layout, periods: list[int]) -> Floats:
    """Return periods by zones, at multipliers of 1."""
    found = np.zeros((len(periods), len(layout.labels)))
    for period, weights in layout.weights.items():
        volumes = (entry_volumes(model, int(layout.target[0]), period) @ weights)[layout.parameters]
        found[periods.index(period)] = volumes.reshape(len(layout.labels), -1).sum(axis=1)
    return found


def _pumped(model: Model, layouts: list[Layout], period: int) -> Floats:
    """Return, by cell, what the wells take that are not being estimated."""
    pumped, first = np.zeros(model.grid.size), model.timing.first_step[period]
    for index, package in enumerate(model.packages):
        if package.kind == "wel":
            volumes = entry_volumes(model, index, period)
            for layout in layouts:
                if layout.target[0] == index and period in layout.weights:
                    volumes[np.diff(layout.weights[period].indptr) > 0] = 0
            np.subtract.at(pumped, package.tables[first].cell, volumes)
    return pumped


def _areas(model: Model, layout: Layout, wells: ObservationWells) -> Floats:
    """Return the area of each well's cells that lie in or under each zone: wells by zones."""
    period, weights = max(layout.weights.items(), key=lambda item: item[1].nnz)
    entries = weights.tocoo()
    table = model.packages[int(layout.target[0])].tables[model.timing.first_step[period]]
    cells = table.cell[entries.row]
    zones = (entries.col - layout.parameters.start) // len(layout.weights)
    areas = np.zeros((len(wells.names) + 1, len(layout.labels)))
    while len(cells):
        np.add.at(areas, (wells.of_cell[cells], zones), model.grid.area[cells])
        below = model.grid.below[cells]
        cells, zones = below[below >= 0], zones[below >= 0]
    return areas[:-1]


def _loadings(hydrographs: Floats) -> Floats:
    """Return the first principal component's loadings, as periods by zones. All are above 0."""
    if len(hydrographs) < 2:
        raise InputError("An estimate of recharge needs readings that span two of its periods.")
    first = np.linalg.svd(hydrographs - hydrographs.mean(axis=0), full_matrices=False)[2][0]
    first = first * np.copysign(1, first.sum())
    return np.maximum(first, _LEAST * np.abs(first).mean())
