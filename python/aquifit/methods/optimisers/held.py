"""A solved system in which some unknowns are then held, without a new factorisation.

With Z the held columns of the inverse, and S the held rows of Z, taking Z S^-1 (x - goal) from a
solution x brings its held unknowns to their goal, and leaves the equations of the others satisfied.
"""

import numpy as np

from ..._util.arrays import Bools, Floats
from .damped import Inverse


class Held:
    def __init__(self, inverse: Inverse, solution: Floats) -> None:
        self._inverse, self._solution = inverse, solution.copy()
        self._held, self._columns = np.empty(0, int), np.empty((len(solution), 0))

    def is_quicker(self, held: Bools, observations: int) -> bool:
        """Return whether holding these takes less than a new factorisation."""
        return 4 * (held.sum() - len(self._held)) <= min(len(held), 2 * observations) and (
            held.sum() <= min(len(held) / 2, 2 * observations)
        )

    def at(self, held: Bools, goal: Floats) -> Floats:
        """Return the solution that has the goal's values where `held`, which may only grow."""
        added = np.setdiff1d(np.flatnonzero(held), self._held)
        units = np.zeros((len(held), len(added)))
        units[added, np.arange(len(added))] = 1
        self._held = np.r_[self._held, added]
        self._columns = np.hstack([self._columns, self._inverse(units)])
        return self._moved(self._solution, goal[self._held])

    def inverse(self, rhs: Floats) -> Floats:
        """Solve for another right-hand side, with the held unknowns at 0."""
        return self._moved(self._inverse(rhs), np.zeros(len(self._held)))

    def _moved(self, solution: Floats, goal: Floats) -> Floats:
        forces = np.linalg.solve(self._columns[self._held], solution[self._held] - goal)
        moved = solution - self._columns @ forces
        moved[self._held] = goal
        return moved
