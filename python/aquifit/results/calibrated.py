"""The MODFLOW model of a fit, with the estimates in it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .. import _core
from .._util.arrays import Floats, Ints
from .._util.definite import Sparse
from ..errors import InputError, choices
from ..model.model import Model
from ..model.registry import array_targets
from ..model.run import Run
from .estimate import Estimate


def model_of(fit: Estimate) -> Model | None:
    """Return the flow model of a fit.

    None for a function, a soil section, several experiments, or a fit that was loaded.
    """
    adjusted = fit._optimum and fit._optimum.definition.forward.adjusted
    model = adjusted.model if adjusted else None
    return model if isinstance(model, Model) else None


class Calibrated:
    """Arrays are in the grid's shape, with NaN in inactive cells.

    Attributes:
        properties: those of k, k22, k33, ss and sy that a group of parameters has as its target.
        native: whether aquifit itself runs the model, and so has its budget and heads.
    """

    def __init__(self, fit: Estimate) -> None:
        optimum, model = fit._live("This"), model_of(fit)
        if model is None or optimum.definition.forward.adjusted is None:
            raise InputError("This needs a fit of one MODFLOW model.")
        self.model, self._adjustments = model, optimum.definition.forward.adjusted.adjustments
        self._fit, self._values = fit, optimum.point.values
        self._forward = optimum.definition.forward.full
        self.native = self._forward.gives_budget
        self.properties = [name for name in array_targets() if name in self._adjustments.arrays]

    def _weights(self, name: str) -> Sparse:
        if name not in self.properties:
            hint = choices(str(name), self.properties)
            raise InputError(f"No parameter has the target {name!r}. {hint}")
        return self.model.aquifer.weights(name, self._adjustments)

    def changed_cells(self, name: str) -> Ints:
        return np.flatnonzero(np.diff(self._weights(name).indptr))

    def multiplier(self, name: str) -> Floats:
        return self.model.grid.expand(
            self._adjustments.factors(name, self._weights(name) @ self._values)
        )

    def value(self, name: str) -> Floats:
        arrays = self.model.aquifer.arrays
        return self.multiplier(name) * self.model.grid.expand(arrays.get(name, arrays["k"]))

    def sd(self, name: str) -> Floats:
        """Return the standard deviation of the natural logarithm of an array."""
        return self.model.grid.expand(self._fit.uncertainty().combination_sd(self._weights(name)))

    def _run(self, cells: Ints) -> _core.Run:
        if not self.native:
            raise InputError(
                "The external engine gives no budget and no field of heads. Run the calibrated "
                "model in MODFLOW for them."
            )
        forward, values = self._forward.flow_equations(), self._values
        steps = len(self.model.timing.end)
        if forward.observer.steps == steps and not len(cells):
            return forward.run(values)  # which is usually still there from the last Jacobian
        return forward.engine.watch(values, steps, cells, forward.resources)

    def budget(self) -> pd.DataFrame:
        """Return the net rate into the aquifer from storage and from each package, by time."""
        run = Run(self.model, self._run(np.empty(0, int)))
        storage = {term: rate for term, rate in run.budget.items() if term.startswith("sto-")}
        return pd.DataFrame(storage | run.package_budget, pd.Index(run.times, name="time"))

    def heads(self) -> Floats:
        """Return the calibrated heads, as steps by the grid's shape."""
        grid = self.model.grid
        return grid.expand(self._run(np.arange(grid.size)).results[1:])
