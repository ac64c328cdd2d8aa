"""What a calibration will take in time and memory, told before it starts."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._util.arrays import Floats
from .._util.resources import in_units, require_memory
from ..engines.definition import Definition
from ..methods import Method
from ..methods.optimisers.jacobian_method import JacobianMethod

# A step holds the Jacobian, its weighted copy, and the copies that its factorisation makes.
_JACOBIANS, _GRAMS = 4, 2
# A Jacobian that cannot take longer than this many seconds is timed, not estimated.
_QUICK = 5.0
# One of many right-hand sides costs about this share of a sweep of its own, if they share factors.
_SHARE_OF_A_SWEEP = 1 / 100
_USUAL_ITERATIONS = (5, 30)


@dataclass(frozen=True)
class Costs:
    """Seconds and bytes. `iteration` is the time of one, by the problem's method."""

    simulation: float
    iteration: float
    memory: float
    budget: float | None

    def __str__(self) -> str:
        few, many = _USUAL_ITERATIONS
        budget = f"; the budget is {in_units(self.budget)}" if self.budget else ""
        return (
            f"Time: a simulation took {_duration(self.simulation)}. An iteration takes about "
            f"{_duration(self.iteration)}, so {few} to {many} of them take "
            f"{_duration(few * self.iteration)} to {_duration(many * self.iteration)}.\n"
            f"Memory: about {in_units(self.memory)} at least{budget}."
        )


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def least_memory(definition: Definition, method: Method) -> tuple[float, float]:
    """Return the bytes that a tight budget cannot trade for time, and those of the input."""
    observations, parameters = len(definition.observations), len(definition.space.names)
    needed, beside = 0.0, 8.0 * definition.observations.size
    if isinstance(method, JacobianMethod):
        needed += 8.0 * _JACOBIANS * observations * parameters
        needed += 8.0 * _GRAMS * min(observations, parameters) ** 2
    of_model = definition.forward.least_memory()
    return needed + of_model[0], beside + of_model[1]


def require_room(definition: Definition, method: Method) -> None:
    parameters, observations = len(definition.space.names), len(definition.observations)
    sizes = f"{parameters:,} parameters to {observations:,} observations"
    remedy = "Thin out the observations, use fewer parameters, or choose lbfgs, which needs less."
    needed, beside = least_memory(definition, method)
    require_memory(
        needed,
        definition.memory,
        f"Fitting {sizes} by {method.name}",
        remedy * isinstance(method, JacobianMethod),
        beside,
    )


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def estimate_costs(definition: Definition, method: Method, start: Floats) -> Costs:
    """Time a simulation and, where that is cheap, a gradient; and scale these to an iteration."""
    forward, observations, parameters = definition.forward, len(definition.observations), len(start)
    simulation = _seconds(lambda: forward.predict(start))
    if not forward.cheap_gradients:
        derivatives = simulation * math.ceil(parameters / definition.threads)
    else:
        derivatives = sweep = _seconds(lambda: forward.gradient(start, np.ones(observations)))
        solutions = min(observations, parameters)
        if isinstance(method, JacobianMethod) and sweep * solutions < _QUICK:
            derivatives = _seconds(lambda: forward.jacobian(start))
        elif isinstance(method, JacobianMethod):
            derivatives = sweep * min(solutions, 3 + solutions * _SHARE_OF_A_SWEEP)
    memory = sum(least_memory(definition, method))
    return Costs(simulation, simulation + derivatives, memory, definition.memory)
