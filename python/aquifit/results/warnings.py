"""What a hydrogeologist should know about a fit before using it."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..errors import listing
from ..model.adjustments import Changes
from ..model.allowed import largest_factors, room_to_fall
from ..model.flow import FlowDomain
from ..parameters import ParameterSpace
from ..uncertainty.first_order import is_too_large


def about_parameters(table: pd.DataFrame) -> Iterator[str]:
    # One that the search has moved did change the observations, on its way.
    moved = (table["status"] == "insensitive") & ~np.isclose(
        table["value"], table["initial"], 0.1, 1e-3
    )
    if names := table.index[moved].tolist():
        them = "it" if len(names) == 1 else "them"
        yield f"The search has moved {listing(names)} to where no observation depends on {them}."
    table = table[~moved]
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


def about_misfit(phi: float, count: int) -> Iterator[str]:
    if is_too_large(phi, count):
        yield (
            f"phi is {phi / count:.3g} times what the sigmas explain. They may be too small, the "
            "model may lack something, or the search may have ended in a local minimum."
        )


def about_prior(names: pd.Index, distances: Floats) -> Iterator[str]:
    """Name the parameters that lie more standard deviations from their prior than chance allows."""
    far = np.flatnonzero(distances > max(3, -NormalDist().inv_cdf(0.005 / len(names))))
    if len(far := far[np.argsort(-distances[far], kind="stable")]):
        found = listing([f"{names[i]} ({distances[i]:.3g})" for i in far])
        yield (
            f"The observations and the prior disagree: {found} "
            f"{'ends' if len(far) == 1 else 'end'} that many standard deviations from the prior."
        )


def about_narrowed_bounds(space: ParameterSpace, values: Floats) -> Iterator[str]:
    natural, stated = space.natural(values), space.as_stated
    for held, limit in (
        ((natural >= space.upper) & (space.upper < stated.upper), "a specific yield over 1"),
        (
            (natural <= space.lower) & (space.lower > stated.lower),
            "an elevation under the bottom of its cell or its bed",
        ),
    ):
        if held.any():
            names = listing([space.names[i] for i in np.flatnonzero(held)])
            yield f"MODFLOW refuses {limit}, and that is what holds back {names}."


def about_values(model: FlowDomain, changes: Changes) -> Iterator[str]:
    """Yield warnings about values that groups together have taken past MODFLOW's limits."""
    if "sy" in changes.arrays:
        ceiling = largest_factors(model.aquifer.arrays["sy"])
        if count := np.count_nonzero((changes.arrays["sy"] >= ceiling) & (ceiling > 1)):
            yield f"The specific yield is held at 1 in {count:,} cells."
    for (index, column), periods in changes.columns.items():
        package = model.packages[index]
        for period, cells, room in room_to_fall(model, (index, column)):
            if (offsets := periods[period]) is not None and (low := room + offsets < 0).any():
                yield (
                    f"The calibrated {package.name}.{column} lies under the bottom of its "
                    f"{'bed' if package.kind == 'riv' else 'cell'} in "
                    f"{model.grid.describe_cell(cells[low.argmax()])}, period {period + 1}. "
                    "MODFLOW refuses that: give the parameter a lower bound."
                )
                break
