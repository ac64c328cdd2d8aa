"""The head at a point that is given as in HOB: by its cell, and offsets from that cell's centre."""

import numpy as np

from .._util.arrays import Floats
from ..errors import InputError
from ..model.grid import Grid
from ..model.plan import RowsAndColumns


def off_centre(grid: Grid, node: int, down: float, right: float) -> dict[int, float]:
    """Return cells and their weights, as MODFLOW-2005 has them. The first is the node's own.

    Between four active centres that is bilinear, between three a plane, and between two a line.
    """
    if not isinstance(plan := grid.plan, RowsAndColumns) or max(abs(right), abs(down)) > 0.5:
        raise InputError("an offset needs a grid of rows and columns, and is at most 0.5.")
    cells = grid.cell_of_node.reshape(grid.shape)
    layer, row, column = np.unravel_index(node, grid.shape)
    (next_row, v), (next_column, u) = (
        _towards(plan.delc, int(row), down),
        _towards(plan.delr, int(column), right),
    )
    own, beside, below, across = cells[layer][np.ix_([row, next_row], [column, next_column])].flat
    match (bool(beside >= 0), bool(below >= 0), bool(across >= 0 and u and v)):
        case (True, True, True):
            weights = {beside: u * (1 - v), below: v * (1 - u), across: u * v}
        case (True, False, True):
            weights = {beside: u - v, across: v}
        case (False, True, True):
            weights = {below: v - u, across: u}
        case _:
            weights = {cell: share for cell, share in ((beside, u), (below, v)) if cell >= 0}
    others = {int(cell): float(weight) for cell, weight in weights.items() if weight}
    # Should its neighbours be dry, the point has the head of its own cell.
    return {int(own): 1 - sum(others.values()) + 1e-300, **others}


def _towards(widths: Floats, index: int, offset: float) -> tuple[int, float]:
    """Return the neighbour on that side, and the share of the way to its centre."""
    other = index + int(np.sign(offset))
    if not 0 <= other < len(widths):
        return index, 0.0
    return other, 2 * abs(offset) * widths[index] / (widths[index] + widths[other])
