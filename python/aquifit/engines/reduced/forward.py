"""A trained reduced model, as a problem predicts with it."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ..._util.resources import blas_threads
from ...parameters import ParameterSpace
from ..function import difference
from ..protocol import Forward, WithoutAdjoint, Work
from .projected import ProjectedModel

log = logging.getLogger("aquifit")


@dataclass(frozen=True, eq=False)
class Accuracy:
    """How a reduced problem was made, and how far it is from the full one.

    It is the `reduction` of what `Problem.reduced` returns.
    The errors are the largest of any observation, at points that had no part in the training.

    Attributes:
        error: as a share of the largest change that observations of its kind show in that run.
        weighted_error: in standard deviations of the observation.
        rank: the number of basis vectors.
        bounds: the lowest and highest values that it was trained and tested for.
        training_runs, test_runs: of the full model.
    """

    error: float
    weighted_error: float
    rank: int
    bounds: tuple[Floats, Floats]
    training_runs: int
    test_runs: int


class ReducedForward(WithoutAdjoint):
    def __init__(
        self,
        full: Forward,
        model: ProjectedModel,
        space: ParameterSpace,
        accuracy: Accuracy,
        exponential: bool,
    ) -> None:
        self._model, self._space, self._exponential = model, space, exponential
        self.accuracy, self.observer, self.work = accuracy, model.observer, Work()
        self._full: Forward | None = full
        self.adjusted = full.adjusted
        lower, upper = map(space.estimated, accuracy.bounds)
        self._trained: tuple[Floats, Floats] | None = lower - 1e-3, upper + 1e-3

    @property
    def full(self) -> Forward:
        return self._full or self

    def __getstate__(self) -> dict[str, Any]:
        """Keep the reduced model alone, which is all that a worker needs."""
        return {**vars(self), "_full": None, "adjusted": None}

    def _warn_outside(self, parameters: Floats) -> None:
        if self._trained is None:
            return
        outside = (parameters < self._trained[0]) | (parameters > self._trained[1])
        if outside.any():
            self._trained = None  # once is enough
            log.warning(
                "'%s' has left the range that the reduced model was trained for. Its error there "
                "has not been measured.",
                self._space.names[outside.argmax()],
            )

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        self.work.simulations += 1
        self._warn_outside(parameters)
        return self._predict(parameters)

    def _predict(self, parameters: Floats) -> Floats:
        with blas_threads(1, 0):
            return self._model.predict(parameters, self._exponential)

    def _derivatives(self, parameters: Floats) -> Floats:
        self._warn_outside(parameters)
        if not self._exponential:
            with blas_threads(1, 0):
                return self._model.jacobian(parameters)
        each = range(len(parameters))
        return np.transpose(
            [difference(self._predict, self._space, parameters, j, 1e-4) for j in each]
        )
