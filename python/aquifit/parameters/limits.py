"""Linear constraints as the optimisers see them.

They are linear in the natural values, and so curved in the logarithms. A step keeps to their
tangent planes, and is then brought back onto them, which takes no run of the model.
"""

from dataclasses import dataclass

import numpy as np

from .._util.arrays import Floats
from ..errors import InputError
from .space import ParameterSpace

_MET, _TOUCHING = 1e-13, 1e-10  # shares of the sum of a constraint's absolute terms


@dataclass(frozen=True, eq=False)
class Limits:
    """low <= matrix @ natural values <= high. The methods take estimated values."""

    space: ParameterSpace
    labels: list[str]
    matrix: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.labels)

    def _measure(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the normals, and the room down to `low` and up to `high`, all relative."""
        natural = self.space.natural(values)
        size = np.abs(self.matrix) @ np.maximum(np.abs(natural), 1e-3 * ~self.space.log)
        sums = self.matrix @ natural
        normals = self.matrix * np.where(self.space.log, natural, 1) / size[:, None]
        return normals, (sums - self.low) / size, (self.high - sums) / size

    def equalities(self, values: Floats) -> Floats:
        """Return the normals of the constraints that have a total."""
        return self._measure(values)[0][self.low == self.high]

    def binding(self, values: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        """Return the normals of the constraints that hold the values back, and the gradient of the
        Lagrangian. An inequality is let go if the objective falls away from it.
        """
        if not len(self):
            return self.matrix, gradient
        normals, below, above = self._measure(values)
        side = (above <= _TOUCHING) * 1.0 - (below <= _TOUCHING)  # 0 for an equality
        held = np.minimum(below, above) <= _TOUCHING
        natural = self.space.natural(values)
        movable = (self.space.lower < natural) & (natural < self.space.upper)
        while True:
            multipliers = np.linalg.lstsq(normals[held][:, movable].T, -gradient[movable], None)[0]
            pressure = multipliers * side[held]
            if (pressure >= 0).all():
                return normals[held], gradient + multipliers @ normals[held]
            held[np.flatnonzero(held)[pressure.argmin()]] = False

    def restore(self, values: Floats) -> Floats | None:
        """Return values nearby that meet the constraints and the bounds, or None if none is found.

        Constraints that are violated end on their limit, and Newton's shortest steps lead there.
        """
        space = self.space
        lower, upper = space.estimated(space.lower), space.estimated(space.upper)
        held = self.low == self.high
        for _ in range(100 * bool(len(self))):
            normals, below, above = self._measure(values)
            if np.minimum(below, above).min() >= -_MET:
                break
            held = held | (np.minimum(below, above) < 0)
            wanted, movable = np.where(above < below, above, -below)[held], lower < upper
            while True:
                step = np.linalg.lstsq(normals[held] * movable, wanted, None)[0] * movable
                blocked = ((values <= lower) & (step < 0)) | ((values >= upper) & (step > 0))
                if not blocked.any():
                    break
                movable &= ~blocked
            longest = np.abs(step[space.log]).max(initial=1)
            values = np.clip(values + step / longest, lower, upper)
        else:
            return None if len(self) else values
        return values

    def start(self, values: Floats) -> Floats:
        """Move a start onto the constraints. Raises InputError if no values can meet them."""
        restored = self.restore(values)
        if restored is None:
            restored = self.restore(self._nearest_feasible(values))
        if restored is None:
            raise InputError(
                "The constraints can be met only with a multiplier of 0, or not at all. Check "
                "their totals against the bounds."
            )
        return restored

    def _nearest_feasible(self, values: Floats) -> Floats:
        """Solve the linear programme for the least sum of relative changes, up and down."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        space, natural = self.space, self.space.natural(values)
        normals, below, above = self._measure(values)
        unit = np.where(space.log, natural, 1)
        lowest = np.maximum(space.lower, np.where(space.log, 1e-9 * natural, -np.inf))
        room = Bounds(0, np.r_[space.upper - natural, natural - lowest] / np.tile(unit, 2))

        def solve(rows: int) -> Floats | None:
            sums = LinearConstraint(np.c_[normals, -normals][:rows], -below[:rows], above[:rows])
            return milp(np.ones(2 * len(unit)), constraints=sums, bounds=room).x

        if (moves := solve(len(self))) is None:
            last = next(i for i in range(len(self)) if solve(i + 1) is None)
            raise InputError(self._why_not(last))
        moved = natural + unit * np.subtract(*moves.reshape(2, -1))
        return space.estimated(np.clip(moved, lowest, space.upper))

    def _why_not(self, row: int) -> str:
        used = self.matrix[row] != 0
        ends = self.matrix[row, used] * np.array([self.space.lower, self.space.upper])[:, used]
        least, most = ends.min(axis=0).sum(), ends.max(axis=0).sum()
        reason = "it contradicts those before it"
        if most <= self.low[row] or least >= self.high[row]:
            wanted = self.low[row] if most <= self.low[row] else self.high[row]
            reason = (
                f"it asks for {wanted:.6g}, but the bounds keep the sum between {least:.6g} and "
                f"{most:.6g}"
            )
        return f"The constraint on {self.labels[row]} cannot be met: {reason}."
