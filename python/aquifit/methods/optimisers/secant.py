"""A model of the Jacobian that follows the parameters by rank-three updates."""

from copy import copy
from typing import Any

import numpy as np

from ... import _core
from ..._util.arrays import Floats
from ..objective import Objective, Point
from .bordered import SLOW, Pair
from .damped import solves_by_gram
from .linearised import Linearised, scales

_POWERS = np.linspace(1e-9, 1, 11)


class Secant:
    """G of cpp/optimize/secant.hpp, by the values times `scale`, at `point`."""

    def __init__(self, objective: Objective, point: Point, memory: int, curved: bool) -> None:
        self._objective, self._memory, self.point = objective, memory, point
        self._places = [each.astype(np.int32) for each in objective.structure.places()]
        self._norms = np.zeros(len(point.values))
        self._pairs: list[Pair] = []
        self._before: tuple[Point, Floats] | None = None  # with its gradient
        self._power = _POWERS.mean() if curved else None
        self.rank = np.ones(len(point.values), np.int32)
        if objective.recalled:
            self._restore(objective.recalled)
        else:
            self.renew(point)

    def state(self) -> dict[str, Any]:
        arrays = {"matrix": self._matrix, "norms": self._norms, "pairs": np.array(self._pairs)}
        gradient = self._before[1] if self._before else None
        learnt = {"gradient": gradient, "power": self._power, "rank": self.rank}
        return arrays | learnt | {"exact": self.exact}

    def _restore(self, state: dict[str, Any]) -> None:
        self._hold(state["matrix"], state["norms"])
        self._pairs = [(step, change) for step, change in state["pairs"]]
        self._before = None if state["gradient"] is None else (self.point, state["gradient"])
        self._power, self.rank, self.exact = state["power"], state["rank"], state["exact"]

    def _hold(self, matrix: Floats, norms: Floats) -> None:
        self._matrix, self._norms = matrix, norms
        self.scale = scales(self._objective, norms, "auto")
        self._gram = matrix.T @ matrix if solves_by_gram(*matrix.shape) else None

    def branch(self) -> "Secant":
        """Return a copy that may follow trial points, and that learns nothing from gradients."""
        other = copy(self)
        other._matrix, other._gram = self._matrix.copy(), copy(self._gram)
        other._memory, other._pairs = 0, []
        return other

    def renew(self, point: Point) -> None:
        """Compute the Jacobian itself."""
        objective, self._matrix, self._gram = self._objective, np.empty((0, 0)), None
        matrix = np.ascontiguousarray(objective.jacobian(point))
        norms = np.maximum(self._norms, objective.sensitivity)
        matrix /= scales(objective, norms, "auto")
        matrix[:, objective.insensitive(point)] = 0
        self._hold(matrix, norms)
        self.exact = True
        self._arrive(point)

    def unexplained(self, point: Point) -> float:
        """Return the share of the change on the way to a point that the model does not explain."""
        step, change = point.values - self.point.values, point.residuals - self.point.residuals
        missed = change - self._matrix @ (step * self.scale)
        size = change @ change + step @ (self._objective.prior.precision @ step)
        return float(np.sqrt(missed @ missed / size)) if size > 0 else np.inf

    def learn_power(self, point: Point) -> None:
        """Find the power of the multipliers in which the way to a point was most nearly linear.

        Heads go with a rate itself, and with the inverse of a conductance, or with the conductance
        itself where the data hold them in place. Which prevails changes from step to step.
        """
        step, log = (point.values - self.point.values)[:, None], self._objective.log[:, None]
        if self._power is None or np.abs(step * log).max() < 0.05:
            return
        steps = np.where(log, np.expm1(_POWERS * step * log) / _POWERS, step)
        change = point.residuals - self.point.residuals
        missed = self._matrix @ (steps * self.scale[:, None]) - change[:, None]
        by_prior = (steps - step) * (self._objective.prior.precision @ (steps - step))
        self._power = _POWERS[np.argmin((missed**2).sum(axis=0) + by_prior.sum(axis=0))]

    def update(self, point: Point, gradient: Floats | None) -> None:
        """Move to a point. `gradient` is that of phi there, if an adjoint gave it."""
        objective, none = self._objective, np.empty(0)
        step = (point.values - self.point.values) * self.scale
        table, row, column = self._places
        left, right, self.rank = _core.update_secant(
            self._matrix,
            step,
            (~objective.insensitive(point)).astype(float),
            point.residuals - self.point.residuals,
            none if gradient is None else point.residuals,
            none if gradient is None else gradient / (2 * self.scale),
            table,
            row,
            column,
            objective.structure.threads,
        )
        if self._gram is not None:
            # With G now G0 + L'R, G'G grew by W'R + R'W, where W = L G - L L' R / 2.
            rows, columns = np.array(left), np.array(right)
            half = rows @ self._matrix - rows @ rows.T @ columns / 2
            self._gram += np.r_[half, columns].T @ np.r_[columns, half]
        self.exact = False
        self._arrive(point)

    def gradient(self, point: Point) -> Floats:
        """Return that of phi, as the model has it."""
        return 2 * (point.residuals @ self._matrix) * self.scale

    def _arrive(self, point: Point) -> None:
        objective, self.point = self._objective, point
        if not (objective.structure.adjoint and self._memory):
            return
        gradient = self.gradient(point) / 2 + objective.prior.gradient(point.values) / 2
        gradient = objective.limits.binding(point.values, gradient)[1]
        if self._before and self._before[0] is not point:
            before, slope = self._before
            self._pairs.append((point.values - before.values, gradient - slope))
            slow = before.total - point.total < SLOW * before.total
            self._pairs = self._pairs[-self._memory :] if slow else []
        self._before = point, gradient

    @property
    def has_learnt(self) -> bool:
        return bool(self._pairs)

    def forget(self) -> bool:
        """Drop what was learnt from gradients, and return whether there was any."""
        had, self._pairs = self.has_learnt, []
        return had

    def linearised(self) -> "Modelled":
        pairs = [(step * self.scale, change / self.scale) for step, change in self._pairs]
        linear = Modelled(
            self._objective,
            self.point,
            self._matrix,
            self.scale,
            gram=self._gram,
            pairs=pairs,
            power=self._power or 0.0,
        )
        linear.model = self
        return linear


class Modelled(Linearised):
    """A linearisation that knows the model of the Jacobian that it is from."""

    model: Secant
