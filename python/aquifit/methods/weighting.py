"""From predictions to the residuals whose squares add up to phi."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._util.arrays import Floats

if TYPE_CHECKING:
    from ..observations.error_groups import ErrorGroup, Settings

_WORTH_REFITTING = 1e-5  # a gain in log-likelihood


class Weighting:
    """Gives residuals that are independent and standard normal, if the errors are as stated.

    A row without an error model gives weight * (simulated - observed), and one of weight 0 gives 0.
    The rows of each of the `groups` are transformed and whitened, by the group's `settings`.

    Attributes:
        weights: about how much a row's residual changes with its prediction.
    """

    def __init__(
        self,
        observed: Floats,
        weights: Floats,
        groups: Sequence[ErrorGroup] = (),
        settings: Sequence[Settings] | None = None,
    ) -> None:
        self.observed, self.weights = np.where(weights > 0, observed, 0), weights.copy()
        self.groups = groups
        self.settings = [group.first for group in groups] if settings is None else settings
        self.models = list(zip(groups, self.settings, strict=True))
        self.plain = weights > 0  # the fitted rows without an error model
        for group, each in self.models:
            self.weights[group.rows] = group.slopes(self.observed, each.box_cox) / each.scale
            self.plain[group.rows] = False

    def with_settings(self, settings: Sequence[Settings]) -> Weighting:
        return Weighting(self.observed, self.weights, self.groups, settings)

    def residuals(self, simulated: Floats) -> Floats:
        residuals = self.weights * (simulated - self.observed)
        for group, each in self.models:
            residuals[group.rows] = group.whiten(group.errors(simulated, each.box_cox), each)
        return residuals

    def weigh(self, jacobian: Floats, simulated: Floats) -> Floats:
        """Turn the Jacobian of the predictions into that of the residuals, in place."""
        factors = self.weights.copy()
        for group, each in self.models:
            factors[group.rows] = group.slopes(simulated, each.box_cox)
        jacobian *= factors[:, None]
        for group, each in self.models:
            jacobian[group.rows] = group.whiten(jacobian[group.rows], each)
        return jacobian

    def transposed(self, factors: Floats, simulated: Floats) -> Floats:
        """Return the derivatives of factors @ residuals by the predictions."""
        result = self.weights * factors
        for group, each in self.models:
            by_error = group.whiten(factors[group.rows], each, transposed=True)
            result[group.rows] = group.slopes(simulated, each.box_cox) * by_error
        return result

    def refitted(self, simulated: Floats) -> Weighting | None:
        """Return the weighting that suits these predictions best, or None if that is this one."""
        settings, gained = [], False
        for group, now in self.models:
            before = group.density(simulated, now, profile=False)[0]
            candidates = now, group.settings(group.likeliest(simulated))
            found = (group.density(simulated, each, profile=True) for each in candidates)
            after, best = max(found, key=lambda pair: pair[0])
            settings.append(best)
            gained |= after - before > _WORTH_REFITTING
        return self.with_settings(settings) if gained else None
