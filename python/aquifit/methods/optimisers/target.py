"""The weight of the prior at which the minimum has a given phi.

The linearised problem suggests a weight, which takes no run of the model. Once there are minima on
both sides of the target, they are interpolated instead.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from ..objective import Objective, Point
from .linearised import Linearised, scales

_LEAST, _MOST = np.log(1e-6), np.log(1e6)  # weights are logarithms here
_RUNG, _SAME = np.log(5), 1e-3  # changes of the weight: a step down, and one too small to count
_NEAR = 0.01  # phi has reached its target within this share
_STRIDE = 0.01  # a round aims no lower than this share of its first phi
_SLACK = 1.05  # the last gain of phi would cost all regularisation


class Target:
    def __init__(self, objective: Objective, phi: float) -> None:
        self._objective, self._phi, self._weight = objective, phi, 0.0
        self.distant = False  # whether the present weight aims at a phi on the way
        self.forget()

    def forget(self) -> None:
        """Drop the minima so far, since phi has changed its meaning."""
        self._ends: dict[bool, tuple[float, float]] = {}  # by side: the weight, ln(phi / target)
        self._side: bool | None = None
        self._tried_from = np.inf  # phi, before a weaker prior was last tried without a promise

    def adapt(self, point: Point, minimised: bool) -> bool:
        """Give the objective a better weight, and return False if there is none."""
        if minimised:
            if abs(point.phi - self._phi) <= _NEAR * self._phi:
                return False
            side = point.phi > self._phi
            if side == self._side and len(self._ends) == 2:  # the Illinois rule
                self._ends[not side] = self._ends[not side][0], self._ends[not side][1] / 2
            self._side = side
            self._ends[side] = self._weight, np.log(point.phi / self._phi + 1e-300)
        if len(self._ends) == 2:
            (a, at_a), (b, at_b) = self._ends.values()
            weight = (a * at_b - b * at_a) / (at_b - at_a)
        else:
            self.distant = not minimised and _STRIDE * point.phi > self._phi
            weight = self._suggested(point, _STRIDE * point.phi if self.distant else self._phi)
            # Constraints can hide from the linearised problem what a weaker prior would gain.
            stuck = (
                minimised and len(self._objective.limits) and abs(weight - self._weight) <= _SAME
            )
            if stuck and self._phi < point.phi < self._tried_from / _SLACK:
                weight, self._tried_from = max(weight - _RUNG, _LEAST), point.phi
        moved = abs(weight - self._weight) > _SAME
        self._weight = weight if moved else self._weight
        self._objective.weigh_prior(np.exp(self._weight))
        return moved or not minimised

    def _suggested(self, point: Point, aim: float) -> float:
        from scipy.optimize import brentq

        objective, now = self._objective, self._weight
        jacobian = objective.jacobian(point, again=True)
        scale = scales(objective, objective.sensitivity, "auto")
        scaled = jacobian / scale

        @cache
        def phi(weight: float) -> float:
            objective.weigh_prior(np.exp(weight))
            linear = Linearised(objective, point, scaled, scale)
            if not linear.free.any():
                return point.phi
            step = linear.step(np.inf, 1e100).values - point.values
            return float(np.sum((point.residuals + jacobian @ step) ** 2))

        if phi(now) <= aim:
            if phi(_MOST) <= aim:
                return _MOST
            ends = now, _MOST
        else:
            # Bounds and constraints bend a long step, so that a weaker prior may seem to fit worse.
            # Then the weight comes down by degrees, to the first that will do.
            bent = len(objective.limits) or np.isfinite([objective.lower, objective.upper]).any()
            ladder = [now, *(np.arange(now - _RUNG, _LEAST, -_RUNG) if bent else ()), _LEAST]
            if all(phi(weight) > aim for weight in ladder):
                aim, self.distant = _SLACK * min(map(phi, ladder)), False
                if phi(now) <= (1 + _NEAR) * aim:
                    return now
            ends = next((low, high) for high, low in pairwise(ladder) if phi(low) <= aim)
        return brentq(lambda weight: np.log(phi(weight) / aim + 1e-300), *ends, xtol=2e-3)
