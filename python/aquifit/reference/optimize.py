"""The kernels of cpp/optimize for SR3 in NumPy: the rank-three update, and the brackets."""

from collections.abc import Sequence

import numpy as np

from .._util.arrays import Floats, Ints


def update_secant(
    model: Floats,
    step: Floats,
    change: Floats,
    places: tuple[Ints, Ints, Ints],
    residuals: Floats | None = None,
    gradient: Floats | None = None,
) -> None:
    """Update the model in place, with a full SVD of each table."""
    unexplained, leading = change - model @ step, np.zeros(len(change))
    for number in np.unique(places[0]):
        own = places[0] == number
        rows, columns = (np.unique(index[own], return_inverse=True)[1] for index in places[1:])
        table = np.zeros((rows.max() + 1, columns.max() + 1))
        table[rows, columns] = unexplained[own]
        scores, values, loadings = np.linalg.svd(table, full_matrices=False)
        leading[own] = values[0] * scores[rows, 0] * loadings[0, columns]
    left = np.array([leading, unexplained - leading])
    squares = np.outer((left**2).sum(axis=1), np.einsum("ij,ij->j", model, model))
    right = ((left @ model) ** 2 / np.where(squares > 0, squares, 1) + 1e-3) * step
    right /= (right @ step)[:, None]
    if residuals is not None and gradient is not None:
        missed = gradient - residuals @ model - (left @ residuals) @ right
        left, right = np.r_[left, [residuals]], np.r_[right, [missed / (residuals @ residuals)]]
    model += left.T @ right


class Brackets:
    """The formulas are in false_position.hpp. Every bracket must start with a change of sign."""

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        at_lower: Floats,
        at_upper: Floats,
        weights: Floats,
        rules: Sequence[str],
        safeguard: bool,
    ) -> None:
        self._kept_end, self._latest = np.array([lower, at_lower]), np.array([upper, at_upper])
        self._dropped, self._next = np.zeros_like(self._latest), upper
        self._weights, self._rules, self._safeguard = weights, rules, safeguard
        self._damping, self._kept_twice = np.ones(len(lower)), np.zeros(len(lower), bool)
        self._halved, self._slow = self.widths, np.zeros(len(lower), int)

    @property
    def widths(self) -> Floats:
        return np.abs(self._latest[0] - self._kept_end[0])

    def propose(self, objective_ratio: float) -> Floats:
        (a, at_a), (b, at_b), (c, at_c) = self._kept_end, self._latest, self._dropped
        with np.errstate(all="ignore"):
            gained = 1 - at_b / at_c
            factors: dict[str, Floats | float] = {
                "objective": objective_ratio,
                "anderson-bjorck": np.where(gained > 0, gained, 0.5),
                "illinois": 0.5,
                "plain": 1.0,
                "rank": self._weights,
            }
            m = np.array([self._damping * factors[rule] for rule in self._rules])
            m = np.where(self._kept_twice, m, 1)
            x = b + (a - b) * at_b / (at_b - m * at_a)
            slope = (at_b - at_a) / (b - a)
            bend = ((at_c - at_b) / (c - b) - slope) / (c - a)
            crosses = np.sign(at_b + (x - b) * (slope + bend * (x - a))) * np.sign(at_b) < 0
        best = np.abs(x - np.where(crosses, b, a)).argmin(axis=0), np.arange(len(a))
        bisected = (self._safeguard & (self._slow >= 3)) | (a == b)
        self._damping = np.where(self._kept_twice & ~bisected, m[best], self._damping)
        self._next = np.where(bisected, (a + b) / 2, x[best])
        return self._next

    def update(self, values: Floats) -> None:
        crossed = np.sign(values) * np.sign(self._latest[1]) < 0
        self._kept_twice = ~crossed & (self._next != self._latest[0])
        self._kept_end = np.where(crossed, self._latest, self._kept_end)
        self._damping = np.where(crossed, 1, self._damping)
        self._dropped, self._latest = self._latest, np.array([self._next, values])
        self._kept_end = np.where(values == 0, self._latest, self._kept_end)
        halved = self.widths <= self._halved / 2
        self._halved = np.where(halved, self.widths, self._halved)
        self._slow = np.where(halved, 0, self._slow + 1)
