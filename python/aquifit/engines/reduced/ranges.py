"""The range of the parameters that a reduced model is trained for."""

from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ..._util.definite import submatrix
from ...errors import InputError
from ...parameters import ParameterSpace
from ...parameters.prior import Prior

_SIGMAS = 3  # the reach of a prior


def training_range(space: ParameterSpace, bounds: Any) -> tuple[Floats, Floats]:
    """Return its ends, as estimated values."""
    lower, upper = space.estimated(space.lower), space.estimated(space.upper)
    if bounds is None:
        prior = space.prior
        reach = _SIGMAS * _deviations(prior)
        low, high = prior.mean - reach, prior.mean + reach
    else:
        low, high = _given_range(space, bounds)
    lower, upper = np.maximum(lower, low), np.minimum(upper, high)
    for invalid, reason in (
        (~(lower <= upper), "has no values that lie both in the range given and in its bounds"),
        (~np.isfinite(upper - lower), "has an endless range. Give it a prior_sigma, or bounds"),
    ):
        if invalid.any():
            raise InputError(
                f"To train a reduced model: '{space.names[invalid.argmax()]}' {reason}."
            )
    return lower, upper


def _deviations(prior: Prior) -> Floats:
    """Return the prior's sigmas: infinite where it is flat, or holds differences alone."""
    deviations, given = np.full(len(prior.mean), np.inf), prior.given
    values, vectors = np.linalg.eigh(submatrix(prior.precision, given).toarray())
    flat = values <= 1e-14 * values.max(initial=0)
    variances = vectors[:, ~flat] ** 2 @ (1 / values[~flat])
    deviations[given] = np.where((np.abs(vectors[:, flat]) > 1e-8).any(axis=1), np.inf, variances)
    return np.sqrt(deviations)


def _given_range(space: ParameterSpace, bounds: Any) -> tuple[Floats, Floats]:
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise InputError(f"bounds must be (lower, upper), not {bounds!r}.") from None
    size = len(space.names)
    low, high = (space.checked([end] * size if np.isscalar(end) else end) for end in (low, high))
    return space.estimated(low), space.estimated(high)
