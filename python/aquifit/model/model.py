"""A groundwater flow model."""

import math

from .._util.arrays import is_number
from .._util.resources import BYTES_A_CELL, Resources, require_memory
from ..errors import InputError
from .engine import Engine
from .flow import FlowDomain
from .run import Run, warn_of_older_releases


class Model(FlowDomain):
    """A model in memory, as `aquifit.load` returns it. Its arrays are read-only.

    >>> run = aquifit.load("model").simulate()
    """

    def simulate(
        self,
        threads: int | None = None,
        memory: float | str | None = None,
        solver: str = "auto",
        head_error: float = 0.0,
    ) -> Run:
        """Solve every time step, and return the heads and the water budget.

        The first three arguments are those of Problem. The heads must fit the memory budget.
        `head_error` is a length. It lets multigrid end a step of a large model once the error is
        estimated to be under that, and not only at 1e-10 of the heads.
        """
        if not (is_number(head_error) and 0 <= head_error < math.inf):
            raise InputError(f"head_error must be a length of 0 or more, not {head_error!r}.")
        resources = Resources.of(threads, memory, solver)
        cells, steps = self.grid.size, len(self.timing.end)
        job = f"Keeping the heads of {cells:,} cells in {steps:,} steps"
        require_memory(8.0 * cells * steps, resources.memory, job, beside=BYTES_A_CELL * cells)
        if "engine" not in self.analysis:
            self.analysis["engine"] = Engine(self)
        solution = self.analysis["engine"].simulate(resources, head_error)
        warn_of_older_releases(self, solution.states)
        return Run(self, solution)

    def __repr__(self) -> str:
        return (
            f"<Model {self.name}: {self.grid.describe_size()}; {len(self.timing.end)} steps; "
            f"packages {', '.join(package.name for package in self.packages) or 'none'}>"
        )
