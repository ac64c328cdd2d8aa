"""Narrowing the bounds of parameters, so that MODFLOW accepts the calibrated model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._util.arrays import Floats
from .._util.definite import Sparse
from ..model.allowed import largest_factors, room_to_fall
from ..model.model import Model
from .group import Layout
from .space import ParameterSpace

_MARGIN = 1e-9  # so that rounding does not carry a value over its limit


def narrowed(space: ParameterSpace, model: Model, layouts: Sequence[Layout]) -> ParameterSpace:
    """Return the space in which no parameter by itself takes a value past its limit.

    Each is held to the limit of the values that it has the largest share in. A start stays inside.
    """
    rise, fall = np.full((2, len(space.names)), np.inf)
    for layout in layouts:
        for weights, room, upwards in _rooms(model, layout):
            if weights.nnz:
                rows = np.flatnonzero(np.diff(weights.indptr))
                owners = np.ravel(weights[rows].argmax(axis=1))  # SciPy 1.12 returns a column.
                np.minimum.at(rise if upwards else fall, owners, room[rows])
    with np.errstate(over="ignore"):
        upper = np.maximum(rise * (1 - _MARGIN), space.initial)
    lower = np.minimum(_MARGIN - fall, space.initial)
    return replace(
        space,
        lower=np.maximum(space.lower, lower),
        upper=np.minimum(space.upper, upper),
        stated=(space.lower, space.upper),
    )


def _rooms(model: Model, layout: Layout) -> Iterator[tuple[Sparse, Floats, bool]]:
    """Yield weights, with the largest factor or the largest fall of each of their values."""
    if layout.target == "sy":
        yield layout.weights[0], largest_factors(model.aquifer.arrays["sy"]), True
    elif not isinstance(layout.target, str):
        index, name = layout.target
        for period, _, room in room_to_fall(model, layout.target):
            if period in layout.weights:
                yield layout.weights[period], room, False
        for period, weights in layout.weights.items() if name == "sy" else ():
            for step in model.timing.steps_of(period):
                yield (
                    weights,
                    largest_factors(model.packages[index].tables[step].columns[name]),
                    True,
                )
