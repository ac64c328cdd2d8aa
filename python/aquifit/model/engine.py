"""The bridge from a Model to the compiled core."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._util.arrays import Floats, Ints
from .._util.resources import Resources
from ..errors import ConvergenceError, UnsupportedError
from .adjustments import Adjustments
from .analysis import Analysis
from .description import FlowObservation, describe_model
from .domain import Domain
from .flow import FlowDomain

# When a Jacobian is computed in single precision: see cpp/sensitivity/jacobian.hpp.
MUCH_WORK, ALLOWED_ERROR = 5e9, 1e-4

log = logging.getLogger("aquifit")


@dataclass(frozen=True, eq=False)
class Samples:
    """Outputs that are weighted sums of a run's results. The arrays have an item for each term."""

    outputs: int
    output: Ints
    step: Ints
    column: Ints
    weight: Floats


class Bridge(ABC):
    """What the engines of aquifers and of soil share."""

    def __init__(
        self,
        model: Domain,
        adjustments: Adjustments | None = None,
        flows: Sequence[FlowObservation] = (),
    ) -> None:
        self.model, self.adjustments, self.flows = model, adjustments or Adjustments(), flows
        self._core = _core.Model(self._describe())
        if "solvers" not in model.analysis:
            model.analysis["solvers"] = Analysis(self._core.pattern)
        self._analysis: Analysis = model.analysis["solvers"]

    @abstractmethod
    def _describe(self) -> dict[str, Any]:
        """Return the model as cpp/bindings/description.cpp reads it."""

    def _describe_step(self, step: int) -> str:
        return self.model.timing.describe(step)

    def _describe_island(self, cells: Sequence[int], inflow: float) -> str:
        places = "; ".join(map(self.model.grid.describe_cell, cells[:5]))
        more = f"; and {len(cells) - 5:,} more" * (len(cells) > 5)
        return (
            f"These cells {'gain' if inflow > 0 else 'lose'} {abs(inflow):.3g} in all, and are cut "
            f"off from any boundary or storage that could make up for it: {places}{more}. Look "
            "for dry or inactive cells around them."
        )

    def differentiate(
        self, run: _core.Run, samples: Samples, sweep: str, resources: Resources
    ) -> Floats:
        """Return the derivatives of the outputs by the core's parameters."""
        by_sweep = {"adjoint": samples.outputs, "tangent": self.adjustments.parameters}
        solutions = by_sweep.get(sweep, min(by_sweep.values()))
        with self._reporting_failure():
            jacobian, method = _core.jacobian(
                run,
                samples.outputs,
                samples.output.astype(np.int32),
                samples.step.astype(np.int32),
                samples.column.astype(np.int32),
                samples.weight,
                sweep,
                self._analysis.symbolic(resources, solutions),
                resources.memory / 2,
                MUCH_WORK,
                ALLOWED_ERROR,
                resources.threads,
            )
        log.debug("Differentiated %d outputs by the method '%s'.", samples.outputs, method)
        return jacobian

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except _core.StepFailure as failure:
            reason, step, cell, imbalance, cut_off = failure.args
            detail = f", which is out of balance by {imbalance:.3g}" if imbalance else ""
            remedy = 'Try solver = "direct".' if "converge" in reason else "Try shorter steps."
            if cut_off:
                remedy = self._describe_island(cut_off, imbalance)
            elif cell >= 0:
                remedy = f"The worst cell is {self.model.grid.describe_cell(cell)}{detail}."
            raise ConvergenceError(f"In {self._describe_step(step)}, {reason}. {remedy}") from None


class Engine(Bridge):
    """A model, with the parameters that act on it and the flows that are observed, ready to run.

    A run's results have a row for the start and for each step. The model's `numbering` has the
    columns that it can record.
    """

    model: FlowDomain

    def simulate(self, resources: Resources, head_error: float = 0.0) -> _core.Run:
        """Run the model as it stands, and keep every state."""
        parameters, steps = np.zeros(self.adjustments.parameters), len(self.model.timing.end)
        return self._run(
            parameters, steps, np.empty(0, np.int32), 1, resources, head_error=head_error
        )

    def watch(
        self,
        parameters: Floats,
        steps: int,
        columns: Ints,
        resources: Resources,
        guide: _core.Run | None = None,
        most_iterations: int = 0,
    ) -> _core.Run:
        """Run the first steps, and record these columns. `guide` makes the first guesses.

        The run fails if it takes more than `most_iterations`, unless that is 0.
        """
        stride = 1 if self.keeps_all(steps, resources) else math.isqrt(steps) + 1
        return self._run(parameters, steps, columns, stride, resources, guide, most_iterations)

    def _run(
        self,
        parameters: Floats,
        steps: int,
        columns: Ints,
        stride: int,
        resources: Resources,
        guide: _core.Run | None = None,
        most_iterations: int = 0,
        head_error: float = 0.0,
    ) -> _core.Run:
        with self._reporting_failure():
            return _core.simulate(
                self._core,
                self._analysis.symbolic(resources, steps=steps),
                parameters,
                steps,
                columns.astype(np.int32),
                stride,
                guide,
                resources.threads,
                self._analysis.reserve(resources),
                most_iterations,
                head_error,
            )

    def keeps_all(self, steps: int, resources: Resources) -> bool:
        """Return whether the states of a run and of its guide fit their share of the memory."""
        return 2 * 8 * (steps + 1) * self._core.pattern.size <= resources.memory / 2

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.model, self.adjustments, self.flows)

    def _describe(self) -> dict[str, Any]:
        if self.model.source.refusal:
            raise UnsupportedError(self.model.source.refusal)
        return describe_model(self.model, self.adjustments, self.flows)
