"""The head in a well whose screen is open to several layers.

Without pumping, the flows T_i (h_i - h) through the screen's parts add up to nothing, so that
h = sum of T_i h_i / sum of T_i. T_i is the horizontal conductivity times the length of screen in
the saturated part of cell i. It is taken from the model's input, and stays as it is while the
parameters change.
"""

import numpy as np

from ..errors import InputError
from ..model.model import Model


class OutsideError(InputError):
    """An observation lies outside the active grid."""


def screen_shares(model: Model, place: int, top: float, bottom: float) -> list[tuple[int, float]]:
    """Return the cells at a place of the plan, from the lowest up, and their shares of the head."""
    grid, aquifer = model.grid, model.aquifer
    cells = grid.cell_of_node[place :: grid.per_layer][::-1]
    cells = cells[cells >= 0]
    if not len(cells):
        raise OutsideError(f"no layer is active at {grid.describe_node(place).partition(', ')[2]}.")
    if top < bottom:
        raise InputError(
            f"screen_top {top:g} is below screen_bottom {bottom:g}. Give elevations, not depths."
        )
    tops, bottoms = grid.top[cells], grid.bottom[cells]
    if top == bottom and (holds := (bottoms <= top) & (top <= tops)).any():
        return [(int(cells[holds.argmax()]), 1.0)]

    water = np.where(
        aquifer.cell_type[cells] != 0, np.minimum(model.initial_head[cells], tops), tops
    )
    k = aquifer.arrays["k"][cells]
    conductivity = np.sqrt(k * aquifer.arrays["k22"][cells]) if "k22" in aquifer.arrays else k
    # Initial heads may be no more than a guess, so a screen above them counts as full.
    for level in (water, tops):
        length = np.maximum(np.minimum(level, top) - np.maximum(bottoms, bottom), 0)
        # What rounding leaves of a screen that ends on a layer's face is no part of it.
        transmissivity = conductivity * length * (length > 1e-9 * (tops - bottoms))
        if transmissivity.any():
            shares = transmissivity / transmissivity.sum()
            return [(int(c), float(s)) for c, s in zip(cells, shares, strict=True) if s > 0]
    raise OutsideError(
        f"the screen, from {top:g} to {bottom:g}, meets no active cell; those here reach from "
        f"{tops.max():g} to {bottoms.min():g}. Give elevations, not depths."
    )
