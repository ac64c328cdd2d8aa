"""Predictions by MODFLOW itself, and their differences."""

import logging
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import ConvergenceError, DryCellError
from .methods.objective import Work
from .models.adjustments import Adjustments
from .models.model import Model
from .modflow.external import External, Runner
from .modflow.outputs import Outputs
from .observations import Sampler
from .parameters import ParameterSpace

log = logging.getLogger("aquifit")


def _trial(
    runner: Runner, adjustments: Adjustments, at: Floats, timeout: float | None
) -> tuple[Floats, float]:
    return runner(adjustments.changes(at), timeout)


class ExternalForward:
    # MODFLOW's own solver settings leave noise in phi.
    tolerance = 1e-4

    def __init__(
        self,
        model: Model,
        adjustments: Adjustments,
        sampler: Sampler,
        space: ParameterSpace,
        settings: External,
        threads: int,
    ) -> None:
        self.model, self.adjustments, self._sampler = model, adjustments, sampler
        self._bounds = space.estimated(space.lower), space.estimated(space.upper)
        self._runner = Runner(Outputs(model, sampler.watched, sampler.gauges), settings)
        self._settings, self._threads, self.work = settings, threads, Work()
        self._longest = 0.0
        self._last: tuple[Floats, Floats] | None = None

    def _arguments(self, parameters: Floats) -> tuple[Runner, Adjustments, Floats, float | None]:
        self.work.simulations += 1
        timeout = self._settings.timeout or (self._longest and 60 + 10 * self._longest) or None
        return self._runner, self.adjustments, parameters, timeout

    def _predictions(self, results: Floats, seconds: float) -> Floats:
        self._longest = max(self._longest, seconds)
        return self._sampler.predict(results)

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        if self._last is None or not np.array_equal(parameters, self._last[0]):
            self._last = parameters.copy(), self._predictions(*_trial(*self._arguments(parameters)))
        return self._last[1].copy()

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        self.work.jacobians += 1
        return self._differences(parameters)

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        self.work.gradients += 1
        return factors @ self._differences(parameters)

    def _moves(self, parameters: Floats, j: int) -> list[float]:
        """Return the changes of one parameter that stay inside its bounds."""
        step, (lower, upper) = self._settings.step, self._bounds
        up, down = (
            min(step, max(room, 0)) for room in (upper[j] - parameters[j], parameters[j] - lower[j])
        )
        if self._settings.central and up == down:
            return [up, -down] if up else []
        return [up if up >= down else -down] if up or down else []

    def _differences(self, parameters: Floats) -> Floats:
        base, given = self.predict(parameters), self._settings.executor
        pool: Executor
        with nullcontext(given) if given else ThreadPoolExecutor(self._threads) as pool:

            def start(j: int, move: float) -> Future:
                point = parameters.copy()
                point[j] += move
                return pool.submit(_trial, *self._arguments(point))

            runs = [
                {m: start(j, m) for m in self._moves(parameters, j)} for j in range(len(parameters))
            ]
            try:
                return np.column_stack([self._column(base, each) for each in runs])
            finally:
                for run in (run for each in runs for run in each.values()):
                    run.cancel()

    def _column(self, base: Floats, runs: dict[float, Future]) -> Floats:
        """Where one side of a central difference fails, the other serves alone."""
        slopes, failure = [], None
        for move, run in runs.items():
            try:
                slopes.append((self._predictions(*run.result()) - base) / move)
            except (ConvergenceError, DryCellError) as error:
                failure = error
        if failure and not slopes:
            raise failure
        if failure:
            log.warning("A difference is taken on one side only. %s", failure)
        return np.mean(slopes, axis=0) if slopes else 0 * base

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_settings": replace(self._settings, executor=None)}
