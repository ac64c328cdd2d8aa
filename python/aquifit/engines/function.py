"""A plain function as a model, and derivatives by differences."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._util.arrays import Floats
from ..errors import ConvergenceError, InputError
from ..parameters import ParameterSpace
from .protocol import WithoutAdjoint, Work


class FunctionForward(WithoutAdjoint):
    tolerance, exhaustive = 1e-13, True
    thread_safe = False  # nothing says that a user's function is

    def __init__(
        self,
        function: Callable[[Floats], Any],
        jacobian: Callable[[Floats], Any] | None,
        space: ParameterSpace,
        observations: int,
    ) -> None:
        self._function, self._jacobian, self._space = function, jacobian, space
        self._shape = observations, len(space.names)
        self.work = Work()

    def _call(self, function: Any, what: str, parameters: Floats, shape: tuple[int, ...]) -> Floats:
        try:
            with np.errstate(all="ignore"):
                result = function(parameters.copy())
        except ArithmeticError as error:
            raise ConvergenceError(f"The {what} failed at {parameters}: {error}.") from error
        try:
            values = _real(result)
        except (TypeError, ValueError):
            raise InputError(f"The {what} must return real numbers, not {result!r:.80}.") from None
        if values.squeeze().shape != tuple(n for n in shape if n != 1):
            raise InputError(f"The {what} must return the shape {shape}, not {values.shape}.")
        if not np.isfinite(values).all():
            raise ConvergenceError(f"The {what} returned NaN or infinity at {parameters}.")
        return values.reshape(shape)

    def predict(self, parameters: Floats, nearby: bool = False) -> Floats:
        self.work.simulations += 1
        return self._call(self._function, "function", parameters, self._shape[:1])

    def _derivatives(self, parameters: Floats) -> Floats:
        if self._jacobian:
            return self._call(self._jacobian, "Jacobian", parameters, self._shape)
        columns = range(len(parameters))
        return np.column_stack(
            [difference(self.predict, self._space, parameters, j, 6e-6) for j in columns]
        )


def _real(result: Any) -> Floats:
    if np.iscomplexobj(result):  # NumPy would drop the imaginary parts
        raise TypeError
    return np.array(result, dtype=float)


def difference(
    predict: Callable[[Floats], Floats], space: ParameterSpace, at: Floats, j: int, step: float
) -> Floats:
    """Return the derivative by parameter j, from differences of second order.

    They are central, unless a bound or a failure of the model allows one side only. The step is
    relative to the parameter's size.
    """
    if not space.log[j]:
        step *= max(abs(at[j]), 1e-2 * (abs(space.initial[j]) or 1))
    lower, upper = space.estimated(space.lower)[j], space.estimated(space.upper)[j]
    room = {1: upper - at[j], -1: at[j] - lower}
    if min(room.values()) < 0:  # asked for outside the bounds
        room = dict.fromkeys(room, np.inf)
    if max(room.values()) == 0:
        return 0 * predict(at)
    step = min(step, max(room.values()) / 2)

    def moved(steps: int) -> Floats:
        point = at.copy()
        point[j] += steps * step
        return predict(point)

    near = {}
    for side in (side for side in room if room[side] >= step):
        try:
            near[side] = moved(side)
        except ConvergenceError:
            if side == -1 and not near:
                raise
    if len(near) == 2:
        return (near[1] - near[-1]) / (2 * step)
    if not near:
        raise ConvergenceError(f"The model fails beside the value of '{space.names[j]}'.")
    (side, values), base = near.popitem(), moved(0)
    return side * (4 * (values - base) - (moved(2 * side) - base)) / (2 * step)
