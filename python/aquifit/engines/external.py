"""Predictions by MODFLOW itself, and their differences."""

import logging
import weakref
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .._util.resources import Resources
from .._util.workers import Workers, open_workers
from ..errors import ConvergenceError, DryCellError
from ..io.external import External, Runner
from ..io.outputs import Outputs
from ..model.adjustments import Adjustments
from ..model.model import Model
from ..observations import Observer
from ..parameters import ParameterSpace
from .protocol import WithoutAdjoint, Work

log = logging.getLogger("aquifit")

Result = tuple[Floats, float] | ConvergenceError  # of a run: its results and seconds, or why none


def _attempt(shared: tuple[Runner, Adjustments], at: Floats, timeout: float | None) -> Result:
    runner, adjustments = shared
    try:
        return runner(adjustments.changes(at), timeout)
    except ConvergenceError as error:
        return error


@dataclass(eq=False)
class AdjustedModel:
    model: Model
    adjustments: Adjustments


class ExternalForward(WithoutAdjoint):
    # MODFLOW's own solver settings leave noise in phi.
    tolerance = 1e-4
    gives_heads = True

    def __init__(
        self,
        model: Model,
        adjustments: Adjustments,
        observer: Observer,
        space: ParameterSpace,
        settings: External,
        threads: int,
    ) -> None:
        self.model, self.adjustments, self._observer = model, adjustments, observer
        self._space, self.adjusted = space, AdjustedModel(model, adjustments)
        self.scheduler = settings.executor or settings.scheduler
        self._bounds = space.estimated(space.lower), space.estimated(space.upper)
        self._runner = Runner(Outputs(model, observer.watched, observer.flows), settings)
        self.settings, self._resources, self.work = settings, Resources.of(threads), Work()
        self._workers: Workers | None = None
        self._longest = 0.0
        self._last: tuple[Floats, Floats] | None = None

    def watching(self, observer: Any) -> "ExternalForward":
        given = self._space, self.settings, self._resources.threads
        return ExternalForward(self.model, self.adjustments, observer, *given)

    def _timeout(self) -> float | None:
        return self.settings.timeout or (self._longest and 60 + 10 * self._longest) or None

    def _predictions(self, results: Floats, seconds: float) -> Floats:
        self._longest = max(self._longest, seconds)
        return self._observer.predict(results)

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        if self._last is None or not np.array_equal(parameters, self._last[0]):
            self.work.simulations += 1
            run = self._runner(self.adjustments.changes(parameters), self._timeout())
            self._last = parameters.copy(), self._predictions(*run)
        return self._last[1].copy()

    def _moves(self, parameters: Floats, j: int) -> list[float]:
        """Return the changes of one parameter that stay inside its bounds."""
        step, (lower, upper) = self.settings.step, self._bounds
        up, down = (
            min(step, max(room, 0)) for room in (upper[j] - parameters[j], parameters[j] - lower[j])
        )
        if self.settings.central and up == down:
            return [up, -down] if up else []
        return [up if up >= down else -down] if up or down else []

    def _map(self, points: list[Floats]) -> list[Result]:
        """Run the model at each point.

        A cluster keeps the model from one Jacobian to the next.
        """
        tasks = [(point, self._timeout()) for point in points]
        shared, scheduler = (self._runner, self.adjustments), self.scheduler
        self.work.simulations += len(points)
        if scheduler is None:
            with open_workers(shared, self._resources.threads) as workers:
                return workers.map(_attempt, tasks)
        if self._workers is None:
            self._workers = open_workers(shared, 1, scheduler)
            weakref.finalize(self, self._workers.close)
        return self._workers.map(_attempt, tasks)

    def _derivatives(self, parameters: Floats) -> Floats:
        base, each = self.predict(parameters), np.arange(len(parameters))
        moves = [self._moves(parameters, j) for j in range(len(parameters))]
        runs = iter(self._map([parameters + m * (each == j) for j in each for m in moves[j]]))
        return np.column_stack([self._column(base, {m: next(runs) for m in own}) for own in moves])

    def _column(self, base: Floats, runs: dict[float, Result]) -> Floats:
        """Return a column of the Jacobian.

        Where one side of a central difference fails, the other serves alone.
        """
        slopes, failure = [], None
        for move, run in runs.items():
            try:
                if isinstance(run, ConvergenceError):
                    raise run
                slopes.append((self._predictions(*run) - base) / move)
            except (ConvergenceError, DryCellError) as error:
                failure = error
        if failure and not slopes:
            raise failure
        if failure:
            log.warning("A difference is taken on one side only. %s", failure)
        return np.mean(slopes, axis=0) if slopes else 0 * base

    def __getstate__(self) -> dict[str, Any]:
        settings = replace(self.settings, executor=None, scheduler=None)
        return {**vars(self), "settings": settings, "scheduler": None, "_workers": None}
