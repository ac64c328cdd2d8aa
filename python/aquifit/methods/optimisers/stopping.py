"""The end of a search whose further gains the data could not tell from their own errors.

What the undamped step promises is step' H step, with H = J'J + Q the inverse of the estimates'
covariance. Over the variance of the residuals, that is the square of the step's length in standard
deviations, and no estimate or forecast has more of its own standard deviations left to move. A draw
from the posterior lies at about the root of the number of unknowns.
"""

import numpy as np

from ..objective import Objective, Outcome, Point

FEW = 20  # unknowns, whose last digits are cheap
PATIENCE = 2  # iterations
_PER_UNKNOWN = 0.004  # standard deviations of the length, for each beyond the few
# Shares of the distance of a draw: the longest step that is left out, and the longest that the
# roughness of phi may excuse.
_LONGEST, _LONGEST_IF_ROUGH = 1 / 8, 1 / 5
_SMALL_BESIDE = "is small beside the estimates' uncertainty"


def unknowns(objective: Objective) -> int:
    """Return the number of adjustable parameters, or of fitted observations if they are fewer."""
    adjustable = np.count_nonzero(objective.lower < objective.upper)
    return int(min(adjustable, np.count_nonzero(objective.weighting.weights)))


def _variance(objective: Objective, point: Point) -> float:
    """Return that of the weighted residuals, but no more than the reported uncertainty rests on."""
    variance = point.phi / int(np.count_nonzero(objective.weighting.weights))
    return min(variance, 1.0) if objective.prior.given.any() else variance


def immaterial_gain(objective: Objective, point: Point) -> float:
    """Return the fall of the objective that is small beside the uncertainty of the estimates."""
    count = unknowns(objective)
    if count <= FEW or objective.exhaustive:
        return 0.0
    length = min(_PER_UNKNOWN * (count - FEW), _LONGEST * count**0.5)
    return float(length**2 * _variance(objective, point))


def settled(
    objective: Objective, point: Point, promise: float, gains: list[float]
) -> Outcome | None:
    """Return the outcome if the data cannot tell a point from the minimum.

    `promise` is that of the undamped step. `gains` are those of the latest iterations, if they say
    what the next could gain.
    """
    small = immaterial_gain(objective, point)
    if 0 < promise <= small:
        return Outcome(
            point, True, f"what is left to gain, about {_short(promise)}, {_SMALL_BESIDE}"
        )
    excusable = _LONGEST_IF_ROUGH**2 * unknowns(objective) * _variance(objective, point)
    if len(gains) == PATIENCE and sum(gains) < small < promise <= excusable:
        reason = (
            f"phi is rough here: its slopes promise {_short(promise)}, but the last {PATIENCE} "
            f"steps gained {_short(sum(gains))}, which {_SMALL_BESIDE}"
        )
        return Outcome(point, True, reason)
    return None


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"
