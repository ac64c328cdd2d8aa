"""A check of the Jacobian against finite differences."""

import numpy as np

from .._util.arrays import Floats, require_count, require_positive
from ..engines.definition import Definition
from ..engines.function import difference
from ..methods.objective import Objective


def derivative_error(
    definition: Definition, objective: Objective, at: Floats, step: float, most: int
) -> float:
    """Return the derivatives' error against differences, for Problem.check_derivatives."""
    require_positive(step, "step")
    require_count(most, "most", 1)
    point = objective.evaluate(at)
    magnitude = objective.magnitude(point)
    exact = definition.forward.jacobian(at) * magnitude
    chosen = np.unique(np.linspace(0, len(at) - 1, min(most, len(at))).round().astype(int))
    chosen = chosen[objective.lower[chosen] < objective.upper[chosen]]
    # Differences cannot resolve a derivative that is lost in the rounding of the prediction.
    size = np.maximum(np.abs(exact).max(axis=1), 1e-3 * np.abs(point.simulated))
    worst = 0.0
    for j in chosen:
        column = (
            difference(definition.forward.predict, definition.space, at, j, step) * magnitude[j]
        )
        scale = np.maximum(np.maximum(size, np.abs(column)), 1e-6 * size.max() or 1e-300)
        worst = max(worst, float(np.max(np.abs(column - exact[:, j]) / scale)))
    return worst
