"""Predictions by the compiled core, for a MODFLOW model."""

import math
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._util.arrays import Floats
from .._util.resources import BYTES_A_CELL, Resources
from ..model.engine import Engine
from ..observations import Observer
from .protocol import Forward, Work


class ModelForward(Forward):
    cheap_gradients = gives_heads = gives_budget = True

    def __init__(self, engine: Engine, observer: Observer, resources: Resources) -> None:
        self.engine, self.observer, self.resources = engine, observer, resources
        self.adjusted, self.work = engine, Work()
        self._last: tuple[Floats, _core.Run] | None = None

    def run(self, parameters: Floats, nearby: bool = False) -> _core.Run:
        last, steps = self._last, self.observer.steps
        if last is None or not np.array_equal(parameters, last[0]):
            if not (nearby and self.engine.keeps_all(steps, self.resources)):
                self._last = last = None  # let go of its memory first
            self.work.simulations += 1
            run = self.engine.watch(
                parameters, steps, self.observer.watched, self.resources, last[1] if last else None
            )
            self._last = last = parameters.copy(), run
        return last[1]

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
