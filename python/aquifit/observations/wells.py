"""The observation wells, and the zone of cells that each stands for."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._util.arrays import Floats, Ints
from .._util.collector import collecting
from ..errors import InputError, choices
from ..io.tables import refuse
from ..model.model import Model
from .locate import Locator
from .usable import LEVEL_KINDS

_OBJECTIVES = ("head", "storage")


class ObservationWells:
    """The cells in which heads or drawdowns are fitted. Series in one cell count as one well.

    Attributes:
        names: that of each well's first series, with its layer if wells share a name.
        of_row, of_cell: the well of each observation, and the nearest in each cell's layer; or -1.
    """

    def __init__(self, model: Model, table: pd.DataFrame) -> None:
        rows = np.flatnonzero(table["kind"].isin(LEVEL_KINDS) & (table["weight"] > 0))
        if not len(rows):
            raise InputError("zones around the wells need heads or drawdowns to be fitted.")
        grid = model.grid
        with collecting() as errors:
            sites, site = Locator(model).sites(table.iloc[rows], errors)
        hosts = np.array([next(iter(each)) for each in sites])
        cells, first, well = np.unique(hosts[site], return_index=True, return_inverse=True)
        self.of_row = np.full(len(table), -1)
        self.of_row[rows] = well
        names, layer = table["name"].iloc[rows[first]], grid.layer_of(cells)
        for suffix in (layer, grid.nodes[cells] + 1):
            names = names.where(~names.duplicated(keep=False), names + "@" + suffix.astype(str))
        self.names: list[str] = names.tolist()

        centres = grid.centres() if len(grid.shape) > 1 else None
        if centres is None:
            self.of_cell = _nearest_along_connections(model, cells)
        else:
            own = [sites[each] for each in site[first]]
            places = [np.average(centres[list(s)], 0, list(s.values())) for s in own]
            self.of_cell = _nearest(centres, grid.layer_of(np.arange(grid.size)), places, layer)
        self.of_cell[cells] = np.arange(len(cells))

    def labels(self) -> NDArray[Any]:
        """Return the name of each cell's well, or ""."""
        return np.array([*self.names, ""])[self.of_cell]


def _nearest(centres: Floats, layer_of_cell: Ints, places: list[Floats], layer: Ints) -> Ints:
    from scipy.spatial import KDTree

    nearest = np.full(len(centres), -1)
    for number in np.unique(layer):
        wells, cells = np.flatnonzero(layer == number), layer_of_cell == number
        nearest[cells] = wells[KDTree(np.array(places)[wells]).query(centres[cells])[1]]
    return nearest


def _nearest_along_connections(model: Model, cells: Ints) -> Ints:
    """Return the nearest of these cells to every cell, along the connections.

    DISU has no layers, but its horizontal connections keep to one.
    """
    from scipy.sparse import csgraph, csr_array

    links, size = model.grid.connections, model.grid.size
    level = ~links.vertical
    lengths = (links.first_length + links.second_length)[level]
    graph = csr_array((lengths, (links.first[level], links.second[level])), (size, size))
    source = csgraph.dijkstra(graph, False, cells, return_predecessors=True, min_only=True)[2]
    return np.where(source < 0, -1, np.searchsorted(cells, source))


def weigh_by_storage(model: Model, table: pd.DataFrame, storage: Floats) -> pd.DataFrame:
    """Apply the column `objective`, and put `storage` in its place. `storage` is given by cell.

    A weight is multiplied by the storage of its well's zone, over the root mean square of that in
    all such rows. So phi stays of a size with the prior and the other observations.
    """
    objective = table["objective"].fillna("").str.lower().replace("", "head")
    refuse(
        table,
        ~objective.isin(_OBJECTIVES),
        lambda row: (
            f"unknown objective '{row['objective']}'. " + choices(row["objective"], _OBJECTIVES)
        ),
    )
    table, chosen = table.drop(columns="objective"), objective == "storage"
    refuse(
        table,
        chosen & ~table["kind"].isin(LEVEL_KINDS),
        lambda row: f"the storage objective is for heads and drawdowns, not for {row['kind']}.",
    )
    if not (chosen := chosen & (table["weight"] > 0)).any():
        return table
    wells = ObservationWells(model, table)
    by_well = np.bincount(wells.of_cell + 1, storage)[1:]
    table["storage"] = np.where(chosen, by_well[wells.of_row], np.nan)
    refuse(
        table,
        table["storage"] <= 0,
        lambda row: (
            "the storage objective needs SS or SY in the STO package, but its zone has none."
        ),
    )
    factor = (table["storage"] / np.sqrt((table["storage"] ** 2).mean())).fillna(1)
    return table.assign(weight=table["weight"] * factor, sigma=table["sigma"] / factor)
