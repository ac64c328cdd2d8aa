"""The warning that the time steps of a soil are too coarse for its observations."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..calibration.assembly import Parts
from ..engines.soil import SoilForward
from ..errors import ConvergenceError
from ..methods.objective import Objective, Point

_NOTABLE = 3.0  # standard deviations


def about_steps(parts: Parts, objective: Objective, point: Point) -> Iterator[str]:
    """It takes one more run of each section whose steps adapt."""
    each: list[tuple[Any, Any, Any]] = [(parts.forward, ..., ...)]
    each += [(e.parts.forward, e.rows, e.columns) for e in parts.experiments]
    other, change = point.simulated.copy(), 0.0
    with suppress(ConvergenceError):
        for forward, rows, own in each:
            if isinstance(forward, SoilForward) and forward.engine.model.step_times is None:
                other[rows] = forward.readapted(point.values[own])
        if not np.array_equal(other, point.simulated):
            change = float(np.linalg.norm(objective.weighting.residuals(other) - point.residuals))
    if change > _NOTABLE:
        yield (
            f"Other time steps of the same tolerance change the predictions by {change:.3g} "
            "standard deviations in all, so the search may have stopped early. Lower the "
            "section's tolerance, or give it step_times."
        )
