"""A model's residuals as a function of a value in each cell, and the calibration of a zoning."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, orth
from scipy.optimize import least_squares
from scipy.sparse import csr_array, eye_array

from .._util.arrays import Floats, Ints
from .._util.collector import collecting
from .._util.resources import Resources
from ..calibration.assembly import define_on_model
from ..engines.definition import Definition
from ..errors import ConvergenceError, DryCellError
from ..methods.weighting import Weighting
from ..model.description import ones_at
from ..model.model import Model
from ..parameters import Group, ParameterSpace
from ..parameters.group import Eligible, Spread
from .criterion import criterion
from .splits import LinearField
from .zoning import Zoning

_SWEEPS = 48  # the most adjoint sweeps that estimate the curvature
_SPREAD = 3.0  # a faint prior on ln(multiplier) between zones, for those that no well sees
_FEW_OBSERVATIONS, _FEW_ENTRIES = 100, 2e7  # up to these, the Jacobian by cell is the cheaper


@dataclass(frozen=True, eq=False)
class _Patterns(Group):
    """A parameter for each column of `patterns`, which has a row for each of the cells."""

    _: KW_ONLY
    cells: Ints
    patterns: Any

    def spread(self, eligible: Eligible) -> Spread:
        shape = eligible.model.grid.size + 1, len(self.cells)
        by_cell = ones_at(self.cells, np.arange(len(self.cells)), shape) @ csr_array(self.patterns)
        labels = [f"pattern {i}" for i in range(by_cell.shape[1])]
        return Spread(labels, {period: by_cell[cells] for period, cells in eligible.cells.items()})


@dataclass(frozen=True, eq=False)
class State:
    zoning: Zoning
    others: Floats  # the estimated values of the other groups
    phi: float  # with their prior's part
    bic: float


class CellParameters:
    """`space` holds the group's one parameter, and then those of the other groups."""

    def __init__(
        self,
        model: Model,
        groups: Sequence[Group],
        cells: Ints,
        space: ParameterSpace,
        observations: pd.DataFrame,
        weights: Floats,
        resources: Resources,
        trust_sigma: bool,
    ) -> None:
        self._model, self._groups, self._cells = model, groups, cells
        self._observations, self._resources, self.trust_sigma = observations, resources, trust_sigma
        self._forward = self._definition(eye_array(len(cells))).forward
        self._weighting = Weighting(observations["value"].to_numpy(float), weights)
        self.measurements = int((weights > 0).sum())
        self._least_phi = float(np.sum((1e-7 * weights * self._weighting.observed) ** 2)) + 1e-200
        self._mean = space.prior.mean
        self._bounds = np.array([space.estimated(space.lower), space.estimated(space.upper)])
        self._free = np.flatnonzero(self._bounds[0, 1:] < self._bounds[1, 1:])
        # The priors become further residuals.
        precision = space.precision.toarray()
        strength, basis = np.linalg.eigh(precision[1:, 1:])
        self._root = (basis * np.sqrt(np.abs(strength))).T[strength > 0]
        self._zone_root = precision[0, 0] ** 0.5

    def _definition(self, patterns: Any) -> Definition:
        own, *others = self._groups
        group = _Patterns(
            own.name, own.target, periods=own.periods, cells=self._cells, patterns=patterns
        )
        groups = [group, *others]
        with collecting() as errors:
            definition = define_on_model(
                self._model, groups, self._observations, self._resources, "native", errors
            )
        return definition

    def residuals(self, zoning: Zoning, others: Floats) -> Floats:
        """Return the weighted residuals, which are infinite where the model fails."""
        try:
            simulated = self._forward.predict(np.r_[zoning.field(), others], nearby=True)
        except (ConvergenceError, DryCellError):
            simulated = np.full(len(self._observations), 1e300)
        with np.errstate(over="ignore"):
            misfit = self._weighting.residuals(simulated)
        misfit[np.abs(misfit) > 1e100] = np.inf
        return np.r_[misfit, self._root @ (others - self._mean[1:])]

    def jacobian(self, zoning: Zoning, others: Floats) -> Floats:
        """Differentiate the residuals by the zoning's step, then the other free parameters."""
        field, directions, rows = zoning.field(), zoning.directions(), len(self._observations)
        if rows <= _FEW_OBSERVATIONS and rows * len(field) <= _FEW_ENTRIES:
            whole = self._forward.jacobian(np.r_[field, others])
            own = whole[:, : len(field)] @ directions
        else:  # the field is the first pattern, and the others leave it along each direction
            forward = self._definition(np.c_[field, directions]).forward
            whole = forward.jacobian(np.r_[1, np.zeros(directions.shape[1]), others])
            own = whole[:, 1 : 1 + directions.shape[1]]
        rest = whole[:, whole.shape[1] - len(others) + self._free]
        prior = np.c_[np.zeros((len(self._root), own.shape[1])), self._root[:, self._free]]
        return np.vstack([np.c_[own, rest] * self._weighting.weights[:, None], prior])

    def bic(self, phi: float, zoning: Zoning) -> float:
        # A parameter with a prior brings its own residual.
        unknowns = zoning.unknowns + max(len(self._free) - len(self._root), 0)
        return criterion(max(phi, self._least_phi), unknowns, self.measurements, self.trust_sigma)

    def _restraint(self, phi: float) -> float:
        variance = max(phi, self._least_phi) / self.measurements
        return max(variance, self.trust_sigma) ** 0.5 / _SPREAD

    def calibrated(self, zoning: Zoning, start: State, evaluations: int) -> State:
        """Fit the values, the sides and the other groups together, in a trust region."""
        zones, own = len(zoning.values), zoning.directions().shape[1]
        values = np.clip(zoning.values, *self._bounds[:, 0])
        zoning = zoning.with_tree(zoning.tree, values)
        room = np.hstack(
            [
                self._bounds[:, :1] - values,
                np.tile([[-np.inf], [np.inf]], own - zones),
                (self._bounds[:, 1:] - start.others)[:, self._free],
            ]
        )
        spread = (np.eye(zones) - 1 / zones) * self._restraint(start.phi)
        prior = np.vstack([spread, self._zone_root * np.eye(zones)])

        def at(step: Floats) -> tuple[Zoning, Floats]:
            others = start.others.copy()
            others[self._free] += step[own:]
            return zoning.stepped(step[:own]), others

        def residuals(step: Floats) -> Floats:
            of_prior = prior @ (values + step[:zones] - self._mean[0])
            return np.r_[self.residuals(*at(step)), of_prior]

        def jacobian(step: Floats) -> Floats:
            of_prior = block_diag(prior, np.empty((0, len(step) - zones)))
            return np.vstack([self.jacobian(*at(step)), of_prior])

        none = np.zeros(room.shape[1])
        if not np.isfinite(residuals(none)).all():
            return State(zoning, start.others, np.inf, np.inf)
        scale = np.r_[np.ones(zones), np.full(own - zones, 0.2), np.ones(len(self._free))]
        found = least_squares(
            residuals, none, jacobian, room, x_scale=scale, ftol=3e-3, max_nfev=evaluations
        )
        zoning, others = at(found.x)
        phi = float(np.sum(found.fun[: -len(prior)] ** 2))
        return State(zoning, others, phi, self.bic(phi, zoning))

    def linearised(self, state: State, random: np.random.Generator) -> LinearField:
        """Take the gradients by cell of some combinations of the residuals.

        Few observations are all kept. Of many, it keeps the residuals' own direction, those of
        the present parameters, and random ones that stand in for the rest.
        """
        residuals = self.residuals(state.zoning, state.others)
        jacobian = self.jacobian(state.zoning, state.others)
        others = orth(jacobian[:, jacobian.shape[1] - len(self._free) :])
        fitted = np.r_[self._weighting.weights > 0, np.ones(len(self._root), bool)]

        def beyond(basis: Floats, vectors: Floats) -> Floats:
            vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-300)
            left, size, _ = np.linalg.svd(vectors - basis @ (basis.T @ vectors), False)
            return left[:, size > 1e-9]

        kept = beyond(others, np.c_[residuals, jacobian])
        noise = random.standard_normal((len(fitted), _SWEEPS)) * fitted[:, None]
        rest = beyond(np.c_[others, kept], noise)
        left_out = fitted.sum() - others.shape[1] - kept.shape[1]
        combinations = np.c_[kept, rest * np.sqrt(max(left_out / _SWEEPS, 1))].T
        at, weights = np.r_[state.zoning.field(), state.others], self._weighting.weights
        by_cell = [self._forward.gradient(at, weights * c[: len(weights)]) for c in combinations]
        return LinearField(
            state.zoning,
            combinations @ residuals,
            np.reshape(by_cell, (-1, len(at)))[:, : len(self._cells)],
            self._restraint(state.phi),
        )
