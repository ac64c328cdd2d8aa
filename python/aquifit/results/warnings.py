"""What a hydrogeologist should know about a fit before using it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..errors import listing
from ..model.adjustments import Changes
from ..model.flow import FlowDomain
from ..model.registry import package_types


def about_parameters(table: pd.DataFrame) -> Iterator[str]:
    for status, one, many in (
        ("lower bound", "sits at its lower bound", "sit at their lower bounds"),
        ("upper bound", "sits at its upper bound", "sit at their upper bounds"),
        (
            "insensitive",
            "is insensitive: it changes no observation",
            "are insensitive: they change no observation",
        ),
    ):
        if names := table.index[table["status"] == status].tolist():
            yield f"{listing(names)} {one if len(names) == 1 else many}."


def about_target(phi: float, target: float | None) -> Iterator[str]:
    if target and phi > 1.05 * target:
        yield (
            f"phi does not come down to its target of {target:g}, however weak the prior. The "
            "sigmas may be too small, or the parameters too few."
        )
    elif target and phi < 0.95 * target:
        yield f"phi stays under its target of {target:g}, however strong the prior."


def about_elevations(model: FlowDomain, changes: Changes) -> Iterator[str]:
    """Yield warnings about calibrated elevations.

    MODFLOW refuses some elevations that the equations allow, and an offset can lead to them.
    """
    for (index, column), periods in changes.columns.items():
        package = model.packages[index]
        if not package_types()[package.kind].input(column).elevation or package.kind == "ghb":
            continue
        for table, period in dict.fromkeys(zip(package.tables, model.timing.period, strict=True)):
            if periods[period] is None:
                continue
            level: Floats = table.columns[column] + periods[period]
            level = level * table.scale if package.kind == "chd" else level
            level = level + np.minimum(table.columns.get("depth", 0), 0)
            floor = np.where(model.aquifer.cell_type, model.grid.bottom, -np.inf)[table.cell]
            low = level < np.maximum(floor, table.columns.get("rbot", -np.inf))
            if low.any():
                yield (
                    f"The calibrated {package.name}.{column} lies under the bottom of its "
                    f"{'bed' if package.kind == 'riv' else 'cell'} in "
                    f"{model.grid.describe_cell(table.cell[low.argmax()])}, period {period + 1}. "
                    "MODFLOW refuses that: give the parameter a lower bound."
                )
                break
