"""The reduced equations that `qlqp-pod` searches with, on a basis that follows the search."""

import logging
from typing import Any

import numpy as np

from .. import _core
from ..arrays import Floats
from ..errors import ConvergenceError, UnsupportedError
from ..forward import ModelForward
from ..methods.reducible import Reduction
from ..models.engine import ones_at
from .affine import AffineEquations
from .basis import Basis, pod, take_snapshots
from .linearity import native_forward
from .projected import ProjectedModel, sample_slopes

_MOST_SNAPSHOTS = 800
_REACH = np.log(100)  # conductances are interpolated this far around the start

log = logging.getLogger("aquifit")


def reduction_of(forward: Any, start: Floats, snapshots: int, energy: float) -> Reduction:
    """Raises UnsupportedError, with the reason, where reduction is impossible or cannot pay."""
    full = native_forward(forward)
    steps, columns = full.sampler.steps, snapshots * (len(start) + 1)
    if steps < 2 * snapshots:
        raise UnsupportedError(
            f"{snapshots} snapshots save too little beside its {steps} time step{'s' * (steps > 1)}"
        )
    if columns > _MOST_SNAPSHOTS:
        raise UnsupportedError(
            f"its {len(start)} parameters need {columns} snapshots, and over {_MOST_SNAPSHOTS} "
            "cost more than they save"
        )
    if 3 * 8 * columns * full.engine.model.grid.size > full._resources.memory / 2:
        raise UnsupportedError(f"its {columns} snapshots do not fit the memory budget")
    try:
        equations = AffineEquations(full, start - _REACH, start + _REACH)
    except UnsupportedError as reason:
        log.info("Only the sensitivities are reduced, and not the model: %s.", reason)
        return TangentReduction(full, snapshots, energy)
    return ModelReduction(full, snapshots, energy, equations)


class TangentReduction:
    """The tangent equations of any model, projected step by step along a full run."""

    def __init__(self, forward: ModelForward, snapshots: int, energy: float) -> None:
        self._forward, self._snapshots, self._energy = forward, snapshots, energy
        self._threads = forward._resources.threads

    def _take_snapshots(self, parameters: Floats) -> Floats:
        engine, run = self._forward.engine, self._forward._run(parameters)
        with engine._reporting_failure():
            return take_snapshots(run, engine.model.timing, self._snapshots, self._threads)

    def _compress(self, snapshots: Floats) -> Basis:
        self._forward.work.jacobians += 1
        basis = pod(snapshots, self._energy, self._threads)
        if not basis.rank:
            raise UnsupportedError("its heads change neither with time nor with the parameters")
        log.debug("Built a basis of %d vectors from %d snapshots.", basis.rank, snapshots.shape[1])
        return basis

    def rebuild(self, parameters: Floats) -> None:
        self._basis = self._compress(self._take_snapshots(parameters))

    def jacobian(self, parameters: Floats) -> Floats:
        run = self._forward._run(parameters)
        with self._forward.engine._reporting_failure():
            slopes = _core.step_tangent(run, self._basis.vectors, self._threads)
        if not np.isfinite(slopes).all():
            raise ConvergenceError("The reduced equations are singular.")
        return sample_slopes(self._forward.sampler, run.results, slopes)


class ModelReduction(TangentReduction):
    """A linear model, whose heads are reduced too. It needs the full one only for a new basis."""

    def __init__(
        self, forward: ModelForward, snapshots: int, energy: float, equations: AffineEquations
    ) -> None:
        super().__init__(forward, snapshots, energy)
        self._equations = equations

    def rebuild(self, parameters: Floats) -> None:
        snapshots = self._take_snapshots(parameters)
        snapshots[~self._equations.free] = 0
        basis = self._compress(snapshots)
        self._model = ProjectedModel.of(self._equations, basis.vectors, self._threads)

    @property
    def connected(self) -> bool:
        from scipy.sparse.csgraph import connected_components

        links, free = self._equations.model.grid.connections, self._equations.free
        joining = np.unique(self._equations.factors.conductances.indices)
        joining = joining[free[links.first[joining]] & free[links.second[joining]]]
        graph = ones_at(links.first[joining], links.second[joining], (len(free), len(free)))
        return bool(connected_components(graph, directed=False)[0] == 1 + np.sum(~free))

    def predict(self, parameters: Floats) -> Floats:
        return self._model.predict(parameters)

    def jacobian(self, parameters: Floats) -> Floats:
        return self._model.jacobian(parameters)
