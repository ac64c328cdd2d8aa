"""What a problem predicts with when its model is a section of soil.

Time steps that adapted to each vector of parameters would make the predictions rough, and their
derivatives would leave out the change of the steps. So the steps adapt at the nearest point of a
coarse lattice, and every vector around that point takes the same ones. A prediction then depends on
the parameters alone, and is smooth but for a jump, within the error of the steps, at the border
between two points.
"""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._util.arrays import Floats
from .._util.resources import Resources
from ..errors import ConvergenceError
from ..observations.observer import Differentiate
from ..observations.soil_observer import SoilObserver
from ..parameters import ParameterSpace
from ..soil.engine import SoilEngine
from .protocol import Forward, Work

# Ten points to a factor of ten, which keeps round multipliers away from the borders.
_SPACING = math.log(10) / 10
_PLANS_KEPT = 64


class SoilForward(Forward):
    cheap_gradients = True

    def __init__(
        self,
        engine: SoilEngine,
        observer: SoilObserver,
        space: ParameterSpace,
        resources: Resources,
    ) -> None:
        self.engine, self.observer, self._resources = engine, observer, resources
        self.adjusted, self.work = engine, Work()
        self._spacing = _SPACING * np.where(space.log, 1, engine.model.grid.edges[0] / 10)
        self._plans: dict[bytes, Floats | None] = {}
        self._last: tuple[Floats, _core.SoilRun] | None = None

    def _run(self, parameters: Floats) -> _core.SoilRun:
        if self._last is None or not np.array_equal(parameters, self._last[0]):
            self._last = None  # let go of its memory first
            self._last = parameters.copy(), self._simulate(parameters)
        return self._last[1]

    def _simulate(self, parameters: Floats) -> _core.SoilRun:
        self.engine.check(parameters)
        if self.engine.model.step_times is not None:
            return self._watch(parameters, None)
        point = np.round(parameters / self._spacing) * self._spacing + 0.0
        if np.array_equal(point, parameters):
            run = self._watch(parameters, None)
            self._keep(point, run.ends)
            return run
        if point.tobytes() not in self._plans:
            plan = None  # where the point itself fails, the steps adapt to the parameters
            with suppress(ConvergenceError):
                self.engine.check(point)
                plan = self._watch(point, None, states=False).ends
            self._keep(point, plan)
        return self._watch(parameters, self._plans[point.tobytes()])

    def _keep(self, point: Floats, plan: Floats | None) -> None:
        if len(self._plans) >= _PLANS_KEPT:
            del self._plans[next(iter(self._plans))]
        self._plans[point.tobytes()] = plan

    def _watch(self, parameters: Floats, plan: Floats | None, states: bool = True) -> _core.SoilRun:
        self.work.simulations += 1
        observer, resources = self.observer, self._resources
        memory = states * resources.memory / 2
        return self.engine.run(parameters, observer.end, observer.watched, resources, memory, plan)

    def _by_core(self, run: _core.SoilRun, sweep: str) -> Differentiate:
        return partial(self.engine.differentiate, run, sweep=sweep, resources=self._resources)

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        return self.observer.predict(self._run(parameters))

    def with_other_steps(self, parameters: Floats, predicted: Floats) -> Floats:
        if self.engine.model.step_times is not None:
            return predicted
        return self.observer.predict(self._watch(parameters, None, states=False))

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        run = self._run(parameters)
        self.work.jacobians += 1
        return self.observer.jacobian(run, self._by_core(run, sweep))

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        run = self._run(parameters)
        self.work.gradients += 1
        return self.observer.gradient(run, factors, self._by_core(run, "adjoint"))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}
