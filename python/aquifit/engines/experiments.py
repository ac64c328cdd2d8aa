"""Several models in one problem, each with its own observations. They share parameters by name."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.collector import within
from .protocol import Forward, ModelPart, Work


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    forward: Forward
    rows: Ints  # its observations among all
    columns: Ints  # its parameters among all


def place_of(experiment: str) -> str:
    """Return what comes before an experiment's errors."""
    return f"Experiment '{experiment}'"


class ExperimentsForward(Forward):
    """Runs the experiments side by side, in threads. One run of them all counts as one."""

    def __init__(self, experiments: Sequence[Experiment], parameters: int, workers: int) -> None:
        self._experiments, self._workers = experiments, workers
        self._shape = sum(len(each.rows) for each in experiments), parameters
        self.tolerance = max(each.forward.tolerance for each in experiments)
        self.cheap_gradients = all(each.forward.cheap_gradients for each in experiments)
        self.work = Work()

    def models(self) -> list[ModelPart]:
        return [
            ModelPart(each.name, each.forward.adjusted, each.columns)
            for each in self._experiments
            if each.forward.adjusted
        ]

    def with_other_steps(self, parameters: Floats, predicted: Floats) -> Floats:
        result = predicted.copy()
        for each in self._experiments:
            own = parameters[each.columns], predicted[each.rows]
            result[each.rows] = each.forward.with_other_steps(*own)
        return result

    def _each(self, task: Callable[[Experiment], Floats]) -> list[tuple[Experiment, Floats]]:
        def named(experiment: Experiment) -> tuple[Experiment, Floats]:
            with within(place_of(experiment.name)):
                return experiment, task(experiment)

        before = [replace(each.forward.work) for each in self._experiments]
        try:
            if self._workers == 1:
                return list(map(named, self._experiments))
            with ThreadPoolExecutor(self._workers) as pool:
                return list(pool.map(named, self._experiments))
        finally:
            pairs = list(zip(self._experiments, before, strict=True))
            for key, count in vars(self.work).items():
                done = (getattr(e.forward.work, key) - getattr(w, key) for e, w in pairs)
                setattr(self.work, key, count + max(done))

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        result = np.empty(self._shape[0])
        for each, own in self._each(lambda e: e.forward.predict(parameters[e.columns], nearby)):
            result[each.rows] = own
        return result

    def jacobian(self, parameters: Floats, sweep: str = "auto") -> Floats:
        result = np.zeros(self._shape)
        for each, own in self._each(lambda e: e.forward.jacobian(parameters[e.columns], sweep)):
            result[np.ix_(each.rows, each.columns)] = own
        return result

    def gradient(self, parameters: Floats, factors: Floats) -> Floats:
        def of(experiment: Experiment) -> Floats:
            own = parameters[experiment.columns], factors[experiment.rows]
            return experiment.forward.gradient(*own)

        result = np.zeros(self._shape[1])
        for each, own in self._each(of):
            result[each.columns] += own
        return result
