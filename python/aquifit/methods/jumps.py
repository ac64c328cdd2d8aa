"""Telling a jump in phi from a slope, by the points that a search has tried anyway."""

import math
from collections import deque

import numpy as np

from .._util.arrays import Floats
from .misfit import Misfit, Point
from .weighting import Weighting

_TRIALS_KEPT = 12
_SHORT = 1e-3  # a step, as a share of the parameters' size
_RISE = 1e-3  # the least that counts, as a share of the residuals' length
_MARGIN = 100  # over what the slope explains


class JumpWatch:
    """It holds for one weighting, as phi and its slopes do."""

    def __init__(self, weighting: Weighting) -> None:
        self.weighting = weighting
        self._last: Point | None = None
        self._worse: deque[tuple[Floats, float]] = deque(maxlen=_TRIALS_KEPT)  # with their phi
        # Finite differences across a jump are steep themselves, but those that led to a long step
        # are not.
        self._slopes: Floats | None = None

    def tried(self, trial: Point) -> None:
        if self._last is None or trial.phi > (1 + _RISE) * self._last.phi:
            self._worse.append((trial.values, trial.phi))

    def reached(self, misfit: Misfit, point: Point) -> None:
        last, self._last = self._last, point
        if last and (np.abs(point.values - last.values) > _SHORT * misfit.magnitude(point)).any():
            self._slopes = misfit.sensitivity.copy()

    def beside(self, misfit: Misfit, point: Point) -> bool:
        """Return whether a trial next to a point, or a difference there, has crossed a jump."""
        slopes, magnitude = misfit.sensitivity, misfit.magnitude(point)
        if self._slopes is not None:
            free = magnitude * (misfit.lower < point.values) * (point.values < misfit.upper)
            if slopes @ free > 10 * _MARGIN * (self._slopes @ magnitude) > 0:
                return True
            slopes = np.where(self._slopes > 0, np.minimum(slopes, self._slopes), slopes)
        length = math.sqrt(point.phi)
        noise = 1e-7 * misfit.size(point) + _RISE * length
        for values, phi in self._worse:
            step = np.abs(values - point.values)
            is_near = 0 < (step / magnitude).max() < _SHORT
            if is_near and math.sqrt(phi) - length > _MARGIN * slopes @ step + noise:
                return True
        return False
