"""The results of a simulation."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from .. import _core
from .._util.arrays import Floats

if TYPE_CHECKING:
    from .model import Model


class Run:
    """Heads and water budget at the end of every time step.

    >>> run = model.simulate()
    >>> run.heads[-1], run.budget["riv"][-1]

    Attributes:
        times: the end of each step, in model time.
        budget: the net rate into the aquifer in each step, by MODFLOW 6's term in lower case.
        package_budget: the same for the boundaries, by the name of each package.
        iterations, linear_iterations, factorisations: the solver's work over all steps. A new
            multigrid hierarchy counts as a factorisation.
    """

    def __init__(self, model: Model, solution: _core.Run) -> None:
        self.model, self._solution = model, solution
        self.times: Floats = model.timing.end.copy()
        self.iterations, self.factorisations = solution.iterations, solution.factorisations
        self.linear_iterations = solution.linear_iterations

        *flows, elastic, specific_yield = solution.budget.T.copy()
        self.budget: dict[str, Floats] = {}
        self.package_budget: dict[str, Floats] = {}
        if "ss" in model.aquifer.arrays:
            self.budget["sto-ss"] = elastic
            if model.aquifer.convertible.any():
                self.budget["sto-sy"] = specific_yield
        for package, flow in zip(model.packages, flows, strict=True):
            if package.kind != "hfb":
                self.package_budget[package.name] = flow
                self.budget[package.kind] = self.budget.get(package.kind, 0) + flow

    @cached_property
    def heads(self) -> Floats:
        """Steps by the grid's shape. NaN where a cell is inactive or dry."""
        grid = self.model.grid
        return grid.expand(self._solution.states[1:, : grid.size])
