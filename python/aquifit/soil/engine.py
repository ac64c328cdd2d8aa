"""The bridge from a section of soil to the compiled core."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .. import _core
from .._util.arrays import Floats, Ints
from .._util.resources import Resources
from ..errors import ConvergenceError, InputError
from ..model.adjustments import Adjustments, Changes, Weights, add_weights
from ..model.description import FlowObservation, describe_input, describe_tables, ones_at
from ..model.engine import Bridge
from .domain import SoilDomain
from .layout import core_column
from .soils import EXPONENTS, FOLLOWS, PROPERTIES, impossible
from .times import snapped

_STEEPEST = 1.04  # an n_k under this may fail at saturation
_NOTHING = np.empty(0, np.int32)


class ImpossibleSoilError(InputError, ConvergenceError):
    """Parameters make a soil that cannot exist. A search steps back, as from a failure."""


def reach_of(section: SoilDomain, target: str, name: str) -> Floats:
    """Return 1 for each cell where a target, such as "k" or "filter.kh", acts on a property."""
    soil, _, own = target.rpartition(".")
    inside = section.zones.ravel() == list(section.soils).index(soil) + 1 if soil else True
    direct = own == name or (own == "k" and name in ("kh", "kv"))
    following = section.follows[name] if FOLLOWS.get(name) == own else False
    return np.ones(section.grid.size) * (inside & (direct | following))


def soil_factors(section: SoilDomain, changes: Changes) -> dict[str, Floats]:
    factors = {name: np.ones(section.grid.size) for name in PROPERTIES}
    for target, factor in changes.arrays.items():
        for name in PROPERTIES:
            factors[name] *= np.where(reach_of(section, target, name), factor, 1)
    return factors


class SoilEngine(Bridge):
    """A section, with its parameters, its observed flows and its probes of water content.

    A run's results have a row for the start and for each step; the first step has no length. The
    columns that it can record are those of the section's `numbering`, and then the probes.
    """

    model: SoilDomain

    def __init__(
        self,
        model: SoilDomain,
        adjustments: Adjustments | None = None,
        flows: Sequence[FlowObservation] = (),
        probes: Sequence[int] = (),
    ) -> None:
        self.probes = probes
        # The times to land on.
        self.stops = np.union1d(model.starts, model.times)
        super().__init__(model, adjustments, flows)

    @classmethod
    def observing_all(cls, model: SoilDomain) -> Self:
        return cls(model, None, [FlowObservation(i) for i in range(len(model.packages))])

    def check(self, parameters: Floats, error: type[InputError] = ImpossibleSoilError) -> None:
        """Raise the error if parameters make a soil that cannot exist."""
        with np.errstate(all="ignore"):
            factors = soil_factors(self.model, self.adjustments.changes(parameters))
            violation = impossible(
                {n: self._base(n) * factors[n] + (n in EXPONENTS) for n in PROPERTIES}
            )
        if violation:
            place = self.model.grid.describe_cell(violation[0])
            raise error(f"With these parameters, in {place}, {violation[1]}.")

    def simulate(self, resources: Resources) -> _core.SoilRun:
        """Run the section as it stands, and keep pressure and water content at its times."""
        flows = self.model.numbering.first_flow + np.arange(len(self.flows))
        shown = np.searchsorted(self.stops, self.model.times)
        parameters = np.zeros(self.adjustments.parameters)
        return self.run(parameters, self.stops[-1], flows, resources, 0, shown=shown)

    def run(
        self,
        parameters: Floats,
        end: float,
        columns: Ints,
        resources: Resources,
        memory: float,
        plan: Floats | None = None,
        shown: Ints = _NOTHING,
    ) -> _core.SoilRun:
        """Run up to a time, and record these columns. See cpp/soil/stepping.hpp."""
        stops, tolerance = np.r_[self.stops[self.stops < end], end], self.model.tolerance
        if (given := self.model.step_times) is not None:
            plan, tolerance = np.union1d(snapped(given, stops), stops), np.inf
        try:
            return _core.simulate_soil(
                self._core,
                self._analysis.symbolic(resources),
                parameters,
                columns.astype(np.int32),
                stops,
                shown.astype(np.int32),
                np.empty(0) if plan is None else plan,
                tolerance,
                self.model.max_step or np.inf,
                memory,
                len(self.model.x) * (resources.solver != "direct"),
                resources.threads,
            )
        except _core.StepFailure as failure:
            reason, stop, cell, _ = failure.args[:4]
            raise ConvergenceError(
                f"Between the times {stops[stop - 1]:g} and {stops[stop]:g}, {reason} even in the "
                f"shortest step. The worst cell is {self.model.grid.describe_cell(cell)}."
                + self._likely_causes(parameters)
            ) from None

    def _likely_causes(self, parameters: Floats) -> str:
        factors = soil_factors(self.model, self.adjustments.changes(parameters))
        least, causes = (self._base("n_k") * factors["n_k"]).min() + 1, ""
        if any(each.term == "flux" for each in self.model.boundaries):
            causes += (
                " A Flux does this if it takes more than the soil yields, or brings more than it "
                "holds."
            )
        if least < _STEEPEST:
            causes += (
                f" With an n of {least:.4g}, the conductivity all but jumps at saturation. A "
                "larger n_k eases that."
            )
        return causes

    def _describe_step(self, step: int) -> str:
        return f"time step {step}"

    def __reduce__(self) -> tuple[Any, ...]:
        return SoilEngine, (self.model, self.adjustments, self.flows, self.probes)

    def _base(self, name: str) -> Floats:
        return self.model.properties[name] - (name in EXPONENTS)

    def _weights(self, name: str) -> Weights | None:
        total: Any = None
        for target, weights in self.adjustments.arrays.items():
            if (reach := reach_of(self.model, target, name)).any():
                total = add_weights(total, weights.multiply(reach[:, None]).tocsr())
                total.eliminate_zeros()
        return total

    def _describe(self) -> dict[str, Any]:
        section, grid = self.model, self.model.grid
        # Each stop ends a stretch of the period that started before it.
        periods = np.maximum(np.searchsorted(section.starts, self.stops) - 1, 0).tolist()
        links, columns = grid.upright_connections(), len(grid.dx)
        packages = [
            {
                **each,
                "arrays": {},
                "tables": describe_tables(
                    section, i, periods, self.adjustments, self.flows, core_column
                ),
            }
            for i, each in enumerate(section.outlines())
        ]
        if self.probes:
            packages.append(self._describe_probes(len(periods)))
        return {
            "medium": "soil",
            "cells": {
                "top": np.repeat(grid.edges[:-1], columns),
                "bottom": np.repeat(grid.edges[1:], columns),
                "area": np.tile(grid.dx * grid.width, len(grid.dz)),
                "initial_head": section.initial_pressure.ravel(),
                **{n: describe_input(self._base(n), self._weights(n)) for n in PROPERTIES},
            },
            "connections": links,
            "layer": np.zeros(len(links.first), np.int32),
            "packages": packages,
            "step_length": np.diff(self.stops, prepend=0),
            "transient": np.ones(len(self.stops), bool),
            "parameters": self.adjustments.parameters,
            "observed_flows": len(self.flows) + len(self.probes),
        }

    def _describe_probes(self, steps: int) -> dict[str, Any]:
        count, each = len(self.probes), np.arange(len(self.probes))
        table = {
            "place": np.array(self.probes, np.int32),
            "scale": np.ones(count),
            "columns": {},
            "observed": ones_at(each, each + len(self.flows), (count, len(self.flows) + count)),
        }
        empty: dict[str, Any] = {"columns": [], "options": {}, "arrays": {}}
        return {"kind": "soil.water_content", "entries": count, **empty, "tables": [table] * steps}
