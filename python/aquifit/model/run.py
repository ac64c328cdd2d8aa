"""The results of a simulation."""

import logging
from functools import cached_property

import numpy as np

from .. import _core
from .._util.arrays import Floats
from .flow import FlowDomain

log = logging.getLogger("aquifit")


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

    def __init__(self, model: FlowDomain, solution: _core.Run) -> None:
        self.model, self._solution = model, solution
        self.times: Floats = model.timing.end.copy()
        self.iterations, self.factorisations = solution.iterations, solution.factorisations
        self.linear_iterations = solution.linear_iterations

        rates, (elastic, specific_yield) = solution.budget.T.copy(), model.numbering.stores
        self.budget: dict[str, Floats] = {}
        self.package_budget: dict[str, Floats] = {}
        if "ss" in model.aquifer.arrays:
            self.budget[elastic] = rates[0]
            if model.aquifer.convertible.any():
                self.budget[specific_yield] = rates[1]
        for package, terms in zip(model.packages, model.numbering.terms, strict=True):
            if terms:
                self.package_budget[package.name] = rates[list(terms.values())].sum(axis=0)
            for name, column in terms.items():
                self.budget[name] = self.budget.get(name, 0) + rates[column]

    @cached_property
    def heads(self) -> Floats:
        """Steps by the grid's shape. NaN where a cell is inactive or dry."""
        grid = self.model.grid
        return grid.expand(self._solution.states[1:, : grid.size])


def warn_of_empty_wells(model: FlowDomain, states: Floats) -> None:
    """Warn of wells that fall under their bottom, where MODFLOW's releases differ."""
    for index, package in enumerate(model.packages):
        if package.kind != "maw" or package.options.get("no_well_storage"):
            continue
        floor = package.layout.floor
        columns = [model.numbering.column(index, "head", well) for well in range(len(floor))]
        under = states[:, columns] < floor
        for well in np.flatnonzero((under[1:] | under[:-1])[model.timing.transient].any(0))[:1]:
            log.warning(
                "Well %d of %s falls under its bottom, where it stores nothing. That follows "
                "MODFLOW 6.8, and earlier releases give other heads.",
                *(well + 1, package.name),
            )
