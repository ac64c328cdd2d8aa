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
        return self.model.grid.expand(self._active_heads)

    @property
    def _active_heads(self) -> Floats:
        return self._solution.states[1:, : self.model.grid.size]


def warn_of_older_releases(model: FlowDomain, states: Floats) -> None:
    """Warn of wells and reaches in a state that MODFLOW before 6.8 treats differently."""

    def values(index: int, unknown: str) -> Floats:
        entries = range(len(model.packages[index].tables[0].cell))
        return states[:, [model.numbering.column(index, unknown, entry) for entry in entries]]

    for index, package in enumerate(model.packages):
        if package.kind == "maw" and not package.options.get("no_well_storage"):
            under = values(index, "head") < package.layout.floor
            found = under[1:] | under[:-1]
            event = "Well %d of %s falls under its bottom, where it stores nothing."
        elif package.kind == "sfr" and package.options.get("storage"):
            flows = values(index, "outflow") > 0
            found = (values(index, "entered")[1:] <= 0) & flows[1:] & ~flows[:-1]
            event = "Reach %d of %s starts to flow with no water from upstream."
        else:
            continue
        for entry in np.flatnonzero(found[model.timing.transient].any(0))[:1]:
            log.warning(
                "%s That follows MODFLOW 6.8, and earlier releases may give other heads.",
                event % (entry + 1, package.name),
            )
