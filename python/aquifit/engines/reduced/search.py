"""The reduced equations that `qlqp-pod` searches with, on a basis that follows the search."""

import logging
from functools import cached_property

import numpy as np

from ... import _core
from ..._util.arrays import Floats
from ...errors import ConvergenceError, UnsupportedError
from ...model.description import ones_at
from ..native import ModelForward
from ..protocol import Forward
from ..reducible import Reduction, Request
from .affine import AffineEquations
from .basis import pod, snapshot_steps, take_snapshots
from .long_steps import LongSteps
from .projected import ProjectedModel, sample_slopes

_MOST_SNAPSHOTS = 800
_VECTORS_OF_A_PARAMETER = 6  # in a usual basis
# What the reduced Jacobian and its check cost at least: in solves by multigrid, and in entries of a
# factor for each unknown.
_SOLVES_OF_A_PROJECTION, _COSTLY_FACTOR = 5, 100
_SKETCH_TIMES, _SKETCH_ENERGY = 4, 1 - 1e-5
_REACH = np.log(100)  # conductances are interpolated this far around the start

log = logging.getLogger("aquifit")


def reduction_of(forward: Forward, start: Floats, request: Request) -> Reduction:
    """Reduce a model, or raise UnsupportedError where that is impossible or cannot pay."""
    full: ModelForward = forward.flow_equations()
    steps, columns = full.observer.steps, request.snapshots * (len(start) + 1)
    if steps < 2 * request.snapshots and not request.insist:
        raise UnsupportedError(
            f"{request.snapshots} snapshots save too little beside its {steps} time "
            f"step{'s' * (steps > 1)}"
        )
    if columns > _MOST_SNAPSHOTS and not request.insist:
        raise UnsupportedError(
            f"its {len(start)} parameters need {columns} snapshots, and over {_MOST_SNAPSHOTS} "
            "cost more than they save"
        )
    if 3 * 8 * columns * (full.engine.model.grid.size + columns) > full.resources.memory / 2:
        raise UnsupportedError(f"its {columns} snapshots do not fit the memory budget")
    try:
        equations = AffineEquations(full, start - _REACH, start + _REACH)
    except UnsupportedError as reason:
        if not (request.insist or _projection_pays(full, len(start))):
            raise UnsupportedError(
                f"{reason}, and projecting each step would cost as much as solving it"
            ) from None
        log.info("Only the sensitivities are reduced, and not the model: %s.", reason)
        return TangentReduction(full, request)
    return ModelReduction(full, request, equations)


def _projection_pays(forward: ModelForward, parameters: int) -> bool:
    """Return whether projecting a step costs less than solving it.

    A step's projection takes some rank^2 operations for each unknown. Its factorisation takes the
    square of the factor's entries for each unknown, and multigrid a solve for each parameter.
    """
    symbolic = forward.engine._analysis.symbolic(forward.resources, parameters)
    if symbolic is None:
        return parameters > _SOLVES_OF_A_PROJECTION
    rank = _VECTORS_OF_A_PARAMETER * (parameters + 1)
    return symbolic.factor_size / forward.engine.model.grid.size > max(rank, _COSTLY_FACTOR)


class TangentReduction:
    """The tangent equations of any model, projected step by step along a full run."""

    def __init__(self, forward: ModelForward, request: Request) -> None:
        self._forward, self._request = forward, request
        self._threads = forward.resources.threads

    def _compress(self, snapshots: Floats, energy: float) -> Floats:
        self._forward.work.jacobians += 1
        basis = pod(snapshots, energy, self._threads, square=False)
        if not basis.rank:
            raise UnsupportedError("its heads change neither with time nor with the parameters")
        log.debug("Built a basis of %d vectors from %d snapshots.", basis.rank, snapshots.shape[1])
        return basis.vectors

    def rebuild(self, parameters: Floats) -> None:
        engine, run, request = self._forward.engine, self._forward.run(parameters), self._request
        with engine._reporting_failure():
            snapshots = take_snapshots(run, engine.model.timing, request.snapshots, self._threads)
        self._basis = self._compress(snapshots, request.energy)

    def jacobian(self, parameters: Floats) -> Floats:
        run = self._forward.run(parameters)
        with self._forward.engine._reporting_failure():
            slopes = _core.step_tangent(run, self._basis, self._threads)
        if not np.isfinite(slopes).all():
            raise ConvergenceError("The reduced equations are singular.")
        return sample_slopes(self._forward.observer, run.results, slopes)


class ModelReduction(TangentReduction):
    """A linear model, whose heads are reduced too. It needs no run of the full one."""

    def __init__(self, forward: ModelForward, request: Request, equations: AffineEquations) -> None:
        super().__init__(forward, request)
        self._equations, self._steps = equations, LongSteps(forward, equations)

    def rebuild(self, parameters: Floats) -> None:
        self._build(parameters, self._request.snapshots, self._request.energy)

    def sketch(self, parameters: Floats) -> None:
        times = min(self._request.snapshots, _SKETCH_TIMES)
        self._build(parameters, times, min(self._request.energy, _SKETCH_ENERGY))

    def _build(self, parameters: Floats, times: int, energy: float) -> None:
        equations = self._equations
        ends = snapshot_steps(equations.model.timing, equations.observer.steps, times)
        basis = self._compress(
            self._steps.take(parameters, ends).reshape(equations.cells, -1), energy
        )
        self._model = ProjectedModel.of(equations, basis, self._threads)

    @cached_property
    def connected(self) -> bool:
        from scipy.sparse.csgraph import connected_components

        links, free = self._equations.model.grid.connections, self._equations.free
        joining = np.flatnonzero(np.bincount(self._equations.factors.conductances.indices))
        joining = joining[free[links.first[joining]] & free[links.second[joining]]]
        graph = ones_at(links.first[joining], links.second[joining], (len(free), len(free)))
        return bool(connected_components(graph, directed=False)[0] == 1 + np.sum(~free))

    def predict(self, parameters: Floats) -> Floats:
        return self._model.predict(parameters)

    def jacobian(self, parameters: Floats) -> Floats:
        return self._model.jacobian(parameters)
