"""A groundwater flow model."""

from .._util.resources import BYTES_A_CELL, Resources, require_memory
from .engine import Engine
from .flow import FlowDomain
from .run import Run, warn_of_older_releases


class Model(FlowDomain):
    """A model in memory, as `aquifit.load` returns it. Its arrays are read-only.

    >>> run = aquifit.load("model").simulate()
    """

    def simulate(
        self, threads: int | None = None, memory: float | str | None = None, solver: str = "auto"
    ) -> Run:
        """Solve every time step, and return the heads and the water budget.

        The arguments are those of Problem. The heads must fit the memory budget.
        """
        resources = Resources.of(threads, memory, solver)
        cells, steps = self.grid.size, len(self.timing.end)
        job = f"Keeping the heads of {cells:,} cells in {steps:,} steps"
        require_memory(8.0 * cells * steps, resources.memory, job, beside=BYTES_A_CELL * cells)
        if "engine" not in self.analysis:
            self.analysis["engine"] = Engine(self)
        solution = self.analysis["engine"].simulate(resources)
        warn_of_older_releases(self, solution.states)
        return Run(self, solution)

    def __repr__(self) -> str:
        return (
            f"<Model {self.name}: {self.grid.describe_size()}; {len(self.timing.end)} steps; "
            f"packages {', '.join(package.name for package in self.packages) or 'none'}>"
        )
