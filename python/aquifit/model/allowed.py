"""The values that MODFLOW accepts, where the equations would allow more."""

from collections.abc import Iterator

import numpy as np

from .._util.arrays import Floats, Ints
from .adjustments import Column
from .flow import FlowDomain

MOST_SY = 1.0
# The inputs that must not lie under the bottom of a convertible cell, by program.
_FLOORED = {
    "mf6": ("chd.head", "drn.elev", "ghb.bhead", "riv.stage"),
    "mfnwt": ("drn.elev", "ghb.bhead", "riv.stage"),
}


def largest_factors(values: Floats) -> Floats:
    """Return what each specific yield can be multiplied by. One that is over the limit may stay."""
    return np.maximum((1 - 1e-15) * MOST_SY / np.maximum(values, 1e-300), 1)


def room_to_fall(model: FlowDomain, column: Column) -> Iterator[tuple[int, Ints, Floats]]:
    """Yield a period, its entries' cells, and how far each elevation can fall in a step of it."""
    package, name = model.packages[column[0]], column[1]
    if f"{package.kind}.{name}" not in _FLOORED.get(model.aquifer.code, ()):
        return
    floors = np.where(model.aquifer.cell_type, model.grid.bottom, -np.inf)
    if model.aquifer.code == "mfnwt":  # It checks confined cells too, and in single precision.
        floors = model.grid.bottom + 1e-6 * (1 + np.abs(model.grid.bottom))
    for table, period in dict.fromkeys(zip(package.tables, model.timing.period, strict=True)):
        floor = np.maximum(floors[table.cell], table.columns.get("rbot", -np.inf))
        if package.kind == "chd":
            floor = np.where(table.scale > 0, floor / np.maximum(table.scale, 1e-30), -np.inf)
        level = table.columns[name] + np.minimum(table.columns.get("depth", 0), 0)
        yield int(period), table.cell, level - floor
