"""The end of a calibration, with its problem at hand, and the tables that describe it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..engines.definition import Definition
from ..methods.objective import Objective, Point
from ..model.model import Model
from . import warnings
from .diagnostics import Diagnostics
from .soil_steps import about_steps


@dataclass(frozen=True, eq=False)
class Optimum:
    definition: Definition
    objective: Objective
    point: Point

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return Diagnostics(
            self.definition.observations, self.objective.weighting, self.point.simulated
        )

    def history(self) -> pd.DataFrame:
        *earlier, last = self.objective.history
        return pd.DataFrame([*earlier, last | self.objective.records.spent()])

    def residuals(self) -> pd.DataFrame:
        table, point = self.definition.observations, self.point
        return table.drop(columns=["file", "line"], errors="ignore").assign(
            observed=table["value"],
            simulated=point.simulated,
            residual=point.simulated - table["value"],
            weighted_residual=point.residuals,
        )

    def parameter_table(self) -> pd.DataFrame:
        objective, point, space = self.objective, self.point, self.definition.space
        sensitivity = objective.sensitivity * objective.magnitude(point)
        states = {
            "fixed": objective.lower == objective.upper,
            "insensitive": objective.insensitive(point),
            "lower bound": point.values <= objective.lower,
            "upper bound": point.values >= objective.upper,
        }
        return pd.DataFrame(
            {
                "value": space.natural(point.values),
                "initial": space.initial,
                "lower": space.lower,
                "upper": space.upper,
                "sensitivity": sensitivity / (sensitivity.max() or 1),
                "status": np.select(list(states.values()), list(states), "estimated"),
            },
            pd.Index(space.names, name="name"),
        )

    def warnings(self) -> Iterator[str]:
        yield from self.diagnostics.warnings()
        yield from about_steps(self.definition, self.objective, self.point)
        yield from warnings.about_narrowed_bounds(self.definition.space, self.point.values)
        if self.objective.jump_beside(self.point):
            yield (
                "The search stopped at a jump in phi, so this may be no minimum. A cell that dries "
                "can cause that: try the Newton formulation, or another start."
            )
        if failures := self.objective.records.failures:
            yield (
                f"The model failed at {len(failures)} of the points tried, which were rejected. "
                f"The last failure: {failures[-1]}"
            )
        for _, engine, own in self.definition.forward.models():
            if isinstance(engine.model, Model):
                changes = engine.adjustments.changes(self.point.values[own])
                yield from warnings.about_values(engine.model, changes)
                yield from engine.model.source.notes()
