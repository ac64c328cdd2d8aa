"""The warning that the time steps of a soil are too coarse for its observations."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..engines.definition import Definition
from ..errors import ConvergenceError
from ..methods.objective import Objective, Point

_NOTABLE = 3.0  # standard deviations


def about_steps(definition: Definition, objective: Objective, point: Point) -> Iterator[str]:
    """Yield warnings about the time steps of soil sections.

    It takes one more run of each section whose steps adapt.
    """
    change = 0.0
    with suppress(ConvergenceError):
        other = definition.forward.with_other_steps(point.values, point.simulated)
        if not np.array_equal(other, point.simulated):
            change = float(np.linalg.norm(objective.weighting.residuals(other) - point.residuals))
    if change > _NOTABLE:
        yield (
            f"Other time steps of the same tolerance change the predictions by {change:.3g} "
            "standard deviations in all, so the search may have stopped early. Lower the "
            "section's tolerance, or give it step_times."
        )
