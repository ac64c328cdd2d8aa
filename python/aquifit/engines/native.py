"""Predictions by the compiled core, for a MODFLOW model."""

import math
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._util.arrays import Floats
from .._util.resources import BYTES_A_CELL, Resources
from ..errors import ConvergenceError
from ..model.engine import Engine
from ..observations import Observer
from .protocol import Forward, Work

# A trial run may take so many times the iterations of a run from the start, and a few more. Below
# this many iterations times cells, its time does not matter.
_PATIENCE, _SPARE_ITERATIONS, _LITTLE_WORK = 3, 10, 5_000_000


class ModelForward(Forward):
    cheap_gradients = gives_heads = gives_budget = True

    def __init__(self, engine: Engine, observer: Observer, resources: Resources) -> None:
        self.engine, self.observer, self.resources = engine, observer, resources
        self.adjusted, self.work = engine, Work()
        self._last: tuple[Floats, _core.Run] | None = None
        self._usual_iterations = 0

    def run(self, parameters: Floats, nearby: bool = False) -> _core.Run:
        last, steps = self._last, self.observer.steps
        if last is None or not np.array_equal(parameters, last[0]):
            if not (nearby and self.engine.keeps_all(steps, self.resources)):
                self._last = last = None  # let go of its memory first
            self.work.simulations += 1
            guide, allowed = (last[1], self._allowed_iterations()) if last else (None, 0)
            try:
                run = self.engine.watch(
                    parameters, steps, self.observer.watched, self.resources, guide, allowed
                )
            except ConvergenceError:
                self._usual_iterations += (
                    self._usual_iterations // 2 + 1
                )  # so that no place stays out of reach
                raise
            self._usual_iterations = run.iterations if guide is None else self._usual_iterations
            self._last = last = parameters.copy(), run
        return last[1]

    def _allowed_iterations(self) -> int:
        usual = _PATIENCE * self._usual_iterations + _SPARE_ITERATIONS
        return min(max(usual, _LITTLE_WORK // self.engine.model.grid.size), 2**30)

    def watching(self, observer: Any) -> "ModelForward":
        return ModelForward(self.engine, observer, self.resources)

    def flow_equations(self) -> "ModelForward":
        return self

    def least_memory(self) -> tuple[float, float]:
        cells, checkpoints = self.engine.model.grid.size, math.isqrt(self.observer.steps) + 1
        return 16.0 * cells * checkpoints, BYTES_A_CELL * cells

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        return self.observer.predict(self.run(parameters, nearby).results)

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        run = self.run(parameters)
        self.work.jacobians += 1
        by_core = partial(self.engine.differentiate, run, sweep=sweep, resources=self.resources)
        return self.observer.jacobian(run.results, by_core)

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        run = self.run(parameters)
        self.work.gradients += 1
        by_core = partial(self.engine.differentiate, run, sweep="adjoint", resources=self.resources)
        return self.observer.gradient(run.results, factors, by_core)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}
