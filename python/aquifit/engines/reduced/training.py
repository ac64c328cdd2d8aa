"""Training of a reduced forward model over a range of the parameters.

The full model is run in batches. A batch first tests the basis made of the earlier ones, and joins
it if that fails. The error that is reported comes from a last batch, which has chosen nothing.
"""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._util.arrays import Floats, require_count, require_positive
from ..._util.resources import blas_threads
from ...errors import InputError, UnsupportedError, choices
from ..definition import Definition
from ..native import ModelForward
from .affine import AffineEquations
from .basis import period_ends, pod, snapshot_steps
from .factors import MOST_FACTORS
from .forward import Accuracy, ReducedForward
from .linearity import require_linear
from .projected import ProjectedModel
from .ranges import training_range

_STEPPINGS = ("implicit", "exponential")
_BATCH, _MOST_STATES, _MOST_VECTORS = 12, 40, 300
# The shares of the tolerance that the whole basis should keep to, and the part of it that is kept.
# They leave room for the points that no batch has tried.
_AIM, _MARGIN = 0.15, 0.4

log = logging.getLogger("aquifit")


@dataclass(frozen=True)
class Training:
    """The arguments of `Problem.reduced`."""

    bounds: Any
    tolerance: float
    stepping: str
    max_runs: int
    seed: int

    def __post_init__(self) -> None:
        require_positive(self.tolerance, "tolerance")
        require_count(self.max_runs, "max_runs", 3 * _BATCH)
        require_count(self.seed, "seed", 0)
        if self.stepping not in _STEPPINGS:
            known = choices(str(self.stepping), _STEPPINGS)
            raise InputError(f"Unknown stepping {self.stepping!r}. {known}")


def train(definition: Definition, training: Training) -> ReducedForward:
    """Return a problem's reduced model, or raise UnsupportedError with the reason it has none."""
    try:
        full = definition.forward.flow_equations()
        require_linear(full.engine, full.observer.steps)
        if (size := len(definition.space.names)) > MOST_FACTORS:
            raise UnsupportedError(f"it has {size} parameters, and the limit is {MOST_FACTORS}")
        with blas_threads(1, 0):
            forward = _Trainer(full, definition, training).train()
    except UnsupportedError as reason:
        raise UnsupportedError(f"This model cannot be reduced: {reason}.") from None
    accuracy = forward.accuracy
    log.info("Reduced to %d unknowns, with an error of %.2g.", accuracy.rank, accuracy.error)
    return forward


@dataclass(frozen=True, eq=False)
class _Trial:
    """A run of the full model."""

    parameters: Floats
    predicted: Floats
    change: Floats  # of each observation, since the start
    shapes: Floats  # as columns, each as long as it is important


class _Trainer:
    def __init__(self, full: ModelForward, definition: Definition, training: Training) -> None:
        self._full, self._space, self._training = full, definition.space, training
        self._range = training_range(definition.space, training.bounds)
        self._equations = AffineEquations(full, *self._range)
        self._random, self._threads = np.random.default_rng(training.seed), definition.threads
        self._weights = definition.observations["weight"].to_numpy(float)
        kinds = definition.observations["kind"].to_numpy()
        self._kinds = [kinds == kind for kind in dict.fromkeys(kinds)]
        self._runs = 0

    def train(self) -> ReducedForward:
        tolerance, batch = self._training.tolerance, self._run_batch()
        shapes, error = np.empty((self._equations.cells, 0)), np.inf
        while self._runs + 2 * _BATCH <= self._training.max_runs:
            shapes = np.hstack([shapes, *(trial.shapes for trial in batch)])
            basis = pod(shapes, 1, self._threads, normalise=False, most=_MOST_VECTORS)
            if not basis.rank:
                raise UnsupportedError("its heads never leave their initial values")
            shapes = basis.vectors * basis.singular_values[: basis.rank]
            model = ProjectedModel.of(self._equations, basis.vectors, self._threads)
            batch = self._run_batch()
            more = self._runs + 2 * _BATCH <= self._training.max_runs
            if (error := self._errors(model, batch)[0]) > (_AIM if more else _MARGIN) * tolerance:
                continue
            model, tests = self._smallest(model, batch), self._run_batch()
            if (error := self._errors(model, tests)[0]) <= tolerance:
                return self._finished(model, tests)
            batch += tests
        raise UnsupportedError(
            f"after {self._runs} runs its error is still {error:.2g}, and so not safely under the "
            f"tolerance of {tolerance:g}. Narrow its bounds, or raise tolerance or max_runs"
        )

    def _finished(self, model: ProjectedModel, tests: list[_Trial]) -> ReducedForward:
        exponential = self._training.stepping == "exponential"
        errors = self._errors(model, tests, exponential)
        lower, upper = map(self._space.natural, self._range)
        accuracy = Accuracy(*errors, model.rank, (lower, upper), self._runs - _BATCH, _BATCH)
        return ReducedForward(self._full, model, self._space, accuracy, exponential)

    def _run_batch(self) -> list[_Trial]:
        """Run a Latin hypercube, with every other point in a corner, where errors are largest."""
        lower, upper = self._range
        strata = self._random.random((_BATCH, len(lower))).argsort(axis=0)
        shares = (strata + self._random.random(strata.shape)) / _BATCH
        shares[::2] = shares[::2].round()
        self._runs += _BATCH
        return [self._run(lower + (upper - lower) * share) for share in shares]

    def _run(self, parameters: Floats) -> _Trial:
        full, equations = self._full, self._equations
        observer, timing = full.observer, equations.model.timing
        ends = period_ends(timing, observer.steps)
        steps = np.union1d(ends, ends[ends + 1 < observer.steps] + 1)
        steps = self._random.permutation(steps)[:_MOST_STATES]
        steps = np.union1d(steps, snapshot_steps(timing, observer.steps, 10))
        run = full.run(parameters)
        states = _core.changes(run, steps.astype(np.int32), self._threads)
        states[~equations.free] = 0
        basis = pod(states, 1 - 1e-10, self._threads, normalise=False)
        predicted = observer.predict(run.results)
        at_start = observer.predict(np.broadcast_to(run.results[0], run.results.shape))
        shapes = basis.vectors * (basis.singular_values[: basis.rank] / basis.singular_values[:1])
        return _Trial(parameters, predicted, predicted - at_start, shapes)

    def _errors(
        self, model: ProjectedModel, trials: list[_Trial], exponential: bool = False
    ) -> tuple[float, float]:
        """Return those of Accuracy."""
        full, change = np.array([(t.predicted, t.change) for t in trials]).transpose(1, 0, 2)
        reduced = np.array([model.predict(t.parameters, exponential) for t in trials])
        miss, worst = np.abs(reduced - full), 0.0
        for kind in self._kinds:
            # Initial heads may be a mere guess, far from all that the model ever shows.
            scale = np.abs(change[:, kind]).max(axis=1).clip(max=np.ptp(full[:, kind]))
            scale = np.maximum(scale, 1e-6 * np.abs(full[:, kind]).max() + 1e-9)
            worst = max(worst, float(np.max(miss[:, kind] / scale[:, None])))
        return worst, float(np.max(miss * self._weights))

    def _smallest(self, model: ProjectedModel, trials: list[_Trial]) -> ProjectedModel:
        """Return the model of the lowest rank that is accurate enough.

        The error does not fall steadily with the rank, so the ranks are tried from below.
        """
        for rank in np.unique(np.geomspace(1, model.rank, 60).round().astype(int))[:-1]:
            smaller = model.truncated(rank)
            if self._errors(smaller, trials)[0] <= _MARGIN * self._training.tolerance:
                return smaller
        return model
