"""The bridge from a Model to the compiled core."""

from __future__ import annotations

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._util.arrays import Floats, Ints
from .._util.resources import Resources
from ..errors import ConvergenceError, UnsupportedError
from .adjustments import ARRAYS, Adjustments, Weights, is_elevation, of_package
from .analysis import Analysis
from .boundaries import Table
from .domain import Domain

if TYPE_CHECKING:
    from .model import Model

STREAM_UNKNOWNS = ("stream_inflow", "stream_outflow", "stage")
# When a Jacobian is computed in single precision: see cpp/sensitivity/jacobian.hpp.
MUCH_WORK, ALLOWED_ERROR = 5e9, 1e-4

log = logging.getLogger("aquifit")


@dataclass(frozen=True)
class Gauge:
    """The net flow into the aquifer from a package, or from its entries of one boundname."""

    package: int
    boundname: str | None = None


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
        self, model: Domain, adjustments: Adjustments | None = None, gauges: Sequence[Gauge] = ()
    ) -> None:
        self.model, self.adjustments, self.gauges = model, adjustments or Adjustments(), gauges
        self._core = _core.Model(self._describe())
        if "solvers" not in model.analysis:
            model.analysis["solvers"] = Analysis(self._core.pattern)
        self._analysis: Analysis = model.analysis["solvers"]

    @abstractmethod
    def _describe(self) -> dict[str, Any]:
        """Return the model as cpp/bindings/description.cpp reads it."""

    def _describe_step(self, step: int) -> str:
        return self.model.timing.describe(step)

    def _gauge_count(self) -> int:
        return len(self.gauges)

    def differentiate(
        self, run: _core.Run, samples: Samples, sweep: str, resources: Resources
    ) -> Floats:
        """Return the derivatives of the outputs by the core's parameters."""
        sides = {"adjoint": samples.outputs, "tangent": self.adjustments.parameters}
        with self._reporting_failure():
            jacobian, method = _core.jacobian(
                run,
                samples.outputs,
                samples.output.astype(np.int32),
                samples.step.astype(np.int32),
                samples.column.astype(np.int32),
                samples.weight,
                sweep,
                self._analysis.symbolic(resources, sides.get(sweep, min(sides.values()))),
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
            reason, step, cell, imbalance = failure.args
            detail = f", which is out of balance by {imbalance:.3g}" if imbalance else ""
            remedy = 'Try solver = "direct".'
            if cell >= 0:
                remedy = f"The worst cell is {self.model.grid.describe_cell(cell)}{detail}."
            raise ConvergenceError(f"In {self._describe_step(step)}, {reason}. {remedy}") from None

    def _describe_tables(
        self, index: int, steps: Sequence[int], periods: Sequence[int]
    ) -> list[dict[str, Any]]:
        """Return the tables of a package for these steps, which lie in these periods."""
        package, timing = self.model.packages[index], self.model.timing
        adjusted = of_package(self.adjustments.columns, index)

        @cache
        def gauges(period: int) -> Weights | None:
            return self._gauge_weights(index, package.tables[timing.first_step[period]])

        @cache
        def describe(table: Table, period: int) -> dict[str, Any]:
            return {
                "place": table.cell if table.connection is None else table.connection,
                "scale": table.scale,
                "columns": [
                    describe_property(
                        values, adjusted[name][period] if name in adjusted else None, name
                    )
                    for name, values in table.columns.items()
                ],
                "gauges": gauges(period),
            }

        return [describe(package.tables[s], p) for s, p in zip(steps, periods, strict=True)]

    def _gauge_weights(self, package: int, table: Table) -> Weights | None:
        entries = {
            g: np.arange(len(table.cell))
            if gauge.boundname is None
            else np.flatnonzero(table.boundnames == gauge.boundname)
            for g, gauge in enumerate(self.gauges)
            if gauge.package == package
        }
        if not entries:
            return None
        rows = np.concatenate(list(entries.values()))
        columns = np.repeat(list(entries), [len(each) for each in entries.values()])
        return ones_at(rows, columns, (len(table.cell), self._gauge_count()))


class Engine(Bridge):
    """A model, with the parameters that act on it and the flows that are gauged, ready to run.

    A run's results have a row for the start and for each step. The columns that it can record are
    the head of each cell and multi-aquifer well, the potential rate of each such well, the
    STREAM_UNKNOWNS of each reach, and the gauges.
    """

    model: Model

    def simulate(self, resources: Resources) -> _core.Run:
        """Run the model as it stands, and keep every state."""
        steps, symbolic = len(self.model.timing.end), self._analysis.symbolic(resources)
        parameters, watched = np.zeros(self.adjustments.parameters), np.empty(0, np.int32)
        with self._reporting_failure():
            return _core.simulate(
                self._core, symbolic, parameters, steps, watched, 1, None, resources.threads
            )

    def watch(
        self,
        parameters: Floats,
        steps: int,
        columns: Ints,
        resources: Resources,
        guide: _core.Run | None = None,
    ) -> _core.Run:
        """Run the first steps, and record these columns. `guide` makes the first guesses."""
        stride = 1 if self.keeps_all(steps, resources) else math.isqrt(steps) + 1
        symbolic, watched = self._analysis.symbolic(resources), columns.astype(np.int32)
        with self._reporting_failure():
            return _core.simulate(
                self._core, symbolic, parameters, steps, watched, stride, guide, resources.threads
            )

    def keeps_all(self, steps: int, resources: Resources) -> bool:
        """Whether the states of a run and of its guide fit their share of the memory."""
        return 2 * 8 * (steps + 1) * self._core.pattern.size <= resources.memory / 2

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.model, self.adjustments, self.gauges)

    def _describe(self) -> dict[str, Any]:
        model, grid, aquifer = self.model, self.model.grid, self.model.aquifer
        if model.source.refusal:
            raise UnsupportedError(model.source.refusal)
        links = grid.connections
        anisotropic = "k22" in aquifer.arrays or "k22" in self.adjustments.arrays
        alignment = links.alignment(aquifer.angle) if anisotropic else (None, None)
        return {
            "cells": {
                "top": grid.top,
                "bottom": grid.bottom,
                "area": grid.area,
                "below": grid.below,
                "initial_head": model.initial_head,
                "cell_type": aquifer.cell_type,
                "convertible": aquifer.convertible,
                "saturation": aquifer.saturation,
                **{name: self._describe_array(name) for name in ARRAYS},
            },
            "connections": links,
            "layer": (grid.layer_of(np.arange(grid.size)) - 1).astype(np.int32)[links.first],
            "first_alignment": alignment[0],
            "second_alignment": alignment[1],
            "resistance": aquifer.resistance,
            "averaging": aquifer.averaging * (grid.layers // len(aquifer.averaging)),
            "code": aquifer.code,
            "rounding": aquifer.rounding * model.newton,
            "variable_cv": aquifer.variable_cv,
            "dewatered": aquifer.dewatered,
            "perched": aquifer.perched,
            "packages": [self._describe_package(i) for i in range(len(model.packages))],
            "step_length": model.timing.length,
            "transient": model.timing.transient,
            "newton": model.newton,
            "storage_coefficient": aquifer.storage_coefficient,
            "ss_confined_only": aquifer.ss_confined_only,
            "parameters": self.adjustments.parameters,
            "gauges": len(self.gauges),
        }

    def _describe_array(self, name: str) -> dict[str, Any]:
        aquifer = self.model.aquifer
        base, weights = aquifer.arrays.get(name), aquifer.weights(name, self.adjustments)
        if base is None and name == "k22":
            if name not in self.adjustments.arrays:
                return describe_property(None, None, name)
            base = aquifer.arrays["k"]
        return describe_property(
            np.zeros(self.model.grid.size) if base is None else base, weights, name
        )

    def _describe_package(self, index: int) -> dict[str, Any]:
        package, periods = self.model.packages[index], self.model.timing.period.tolist()
        return {
            "kind": package.kind,
            "fixed_cell": bool(package.options.get("fixed_cell")),
            "flow_reduction": package.options.get("auto_flow_reduce", 0.0),
            "network": package.layout if package.kind == "sfr" else None,
            "wells": package.layout if package.kind == "maw" else None,
            "tables": self._describe_tables(index, range(len(periods)), periods),
        }


def well_column(model: Model, package: int, well: int) -> int:
    return (
        model.grid.size
        + sum(len(p.layout.radius) for p in model.packages[:package] if p.kind == "maw")
        + well
    )


def stream_column(model: Model, package: int, reach: int, kind: str) -> int:
    before = sum(len(p.layout.length) for p in model.packages[:package] if p.kind == "sfr")
    first = 2 * well_column(model, len(model.packages), 0) - model.grid.size
    return first + len(STREAM_UNKNOWNS) * (before + reach) + STREAM_UNKNOWNS.index(kind)


def gauge_column(model: Model, gauge: int) -> int:
    return stream_column(model, len(model.packages), 0, STREAM_UNKNOWNS[0]) + gauge


def ones_at(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Weights:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), shape)


def describe_property(base: Floats | None, weights: Weights | None, name: str) -> dict[str, Any]:
    return {"base": base, "weights": weights, "additive": is_elevation(name)}
