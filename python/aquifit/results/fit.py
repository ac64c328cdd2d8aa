"""The result of a calibration."""

import os
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..assembly import Parts
from ..errors import AquifitError, InputError
from ..methods.objective import Objective, Outcome
from ..models.model import Adjusted
from ..parameters import ParameterSpace
from ..resources import blas_threads
from . import warnings
from .diagnostics import Diagnostics
from .files import protect, write_table, writing
from .report import render_report
from .uncertainty import Uncertainty

_RESULTS = ("parameters.csv", "residuals.csv", "history.csv", "report.html")
_MOST_UNASKED = 2 * 10**8  # entries of a Jacobian that is computed for the warnings alone


def result_files(folder: Path, engine: Adjusted | None) -> list[Path]:
    """The files that `Fit.write` may replace."""
    model = engine.model.source.targets(folder / "model") if engine else []
    return [*(folder / name for name in _RESULTS), *model]


class Fit:
    """What `Problem.solve` returns.

    >>> fit = problem.solve()
    >>> fit.parameters["k:1"], fit.phi
    >>> fit.write_model("calibrated")

    Attributes:
        parameters: the estimates, by name, in natural units.
        parameter_table: with each its initial value, bounds, relative sensitivity and status.
        phi: the sum of ((simulated - observed) / sigma)^2.
        phi_prior: the prior's part of the objective.
        converged, stop_reason: whether the search found a minimum, and why it stopped.
        history: a row for the start and for each iteration, with running totals of the work.
        residuals: the observations, with `simulated`, `residual` (simulated - observed) and
            `weighted_residual`.
        prior_weight: what the prior's precision was multiplied by, to reach a target phi.
    """

    def __init__(
        self,
        method: str,
        outcome: Outcome,
        objective: Objective,
        parts: Parts,
        target_phi: float | None,
    ) -> None:
        point, observations, engine = outcome.point, parts.observations, parts.engine
        self.method, self.converged, self.stop_reason = method, outcome.converged, outcome.reason
        self.phi, self.phi_prior, self.prior_weight = (
            point.phi,
            point.phi_prior,
            objective.prior_weight,
        )
        self.history = pd.DataFrame(
            [*objective.history[:-1], objective.history[-1] | objective.spent()]
        )
        self.residuals = observations.drop(columns=["file", "line"], errors="ignore").assign(
            observed=observations["value"],
            simulated=point.simulated,
            residual=point.simulated - observations["value"],
            weighted_residual=point.residuals,
        )
        self.parameter_table = _parameter_table(outcome, objective, parts.space)
        self.parameters = self.parameter_table["value"].copy()
        self._engine, self._inputs, self._estimated = engine, parts.inputs, point.values
        self._parts, self._objective, self._point = parts, objective, point
        self._uncertainty: dict[bool | None, Uncertainty] = {}

        self._warnings = list(warnings.about_parameters(self.parameter_table))
        self._diagnostics = Diagnostics(observations, objective.weighting, point.simulated)
        self._warnings += self._diagnostics.warnings()
        if self.converged:
            self._warnings += warnings.about_target(self.phi, target_phi)
        if objective.failures:
            self._warnings.append(
                f"The model failed at {len(objective.failures)} of the points tried, which were "
                f"rejected. The last failure: {objective.failures[-1]}"
            )
        if engine:
            changes = engine.adjustments.changes(point.values)
            self._warnings += warnings.about_elevations(engine.model, changes)

    def uncertainty(self, rescale: bool | None = None) -> Uncertainty:
        """Return the first-order uncertainty of parameters, forecasts and heads.

        With `rescale`, the size of the errors is estimated from the residuals, and not taken from
        the sigmas. That is the default where there is no prior.
        """
        if rescale not in self._uncertainty:
            with blas_threads(self._parts.threads, len(self.residuals) * len(self.parameters)):
                found = Uncertainty(self._parts, self._objective, self._point, rescale)
            self._uncertainty[rescale] = found
        return self._uncertainty[rescale]

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences on what deserves a second look. Those on correlations take one Jacobian."""
        if len(self.residuals) * len(self.parameters) > _MOST_UNASKED:
            return [*self._warnings, "The Jacobian is too large to look for correlations unasked."]
        try:
            return self._warnings + self.uncertainty().warnings
        except AquifitError as error:
            return [*self._warnings, f"The uncertainty is not known. {error}"]

    @property
    def groups(self) -> pd.DataFrame:
        """The misfit of each group of fitted observations."""
        fitted = self.residuals[self.residuals["weight"] > 0]
        squares = fitted.assign(rmse=fitted["residual"] ** 2, phi=fitted["weighted_residual"] ** 2)
        table = squares.groupby("group", sort=False).agg(
            count=("phi", "size"),
            phi=("phi", "sum"),
            rmse=("rmse", "mean"),
            bias=("residual", "mean"),
        )
        return table.assign(rmse=np.sqrt(table["rmse"]))

    def diagnostics(self) -> Diagnostics:
        """Return the error models' settings, the split residuals, and checks on them."""
        return self._diagnostics

    def verdict(self) -> list[str]:
        first, last = self.history.iloc[0], self.history.iloc[-1]
        state = "converged" if self.converged else "did NOT converge"
        prior = f", and phi_prior is {self.phi_prior:.6g}" if self.phi_prior else ""
        return [
            f"{self.method} {state}: {self.stop_reason.rstrip('.')}.",
            f"phi went from {first['phi']:.6g} to {self.phi:.6g}{prior}.",
            f"Iterations {last['iteration']:.0f}, simulations {last['simulations']:.0f}, "
            f"Jacobians {last['jacobians']:.0f}, gradients {last['gradients']:.0f}, "
            f"in {last['seconds']:.2f} s.",
        ]

    def summary(self, rows: int | None = 40) -> str:
        """Return the verdict, warnings, misfit and parameters as text.

        Of more parameters than `rows`, it shows the most sensitive; None shows all.
        """
        table, number = self.parameter_table, "{:.5g}".format
        shown = table[table.index.isin(table["sensitivity"].nlargest(rows or len(table)).index)]
        errors = self._diagnostics.error_models.dropna(axis=1, how="all").reset_index()
        parts = [
            "\n".join(self.verdict()),
            "\n".join(f"Warning: {warning}" for warning in self.warnings),
            self.groups.reset_index().to_string(index=False, float_format=number),
            errors.to_string(index=False, float_format=number, na_rep="") * (len(errors) > 0),
            shown.reset_index().to_string(index=False, float_format=number),
            f"These are the {len(shown)} most sensitive of {len(table)} parameters."
            * (len(shown) < len(table)),
        ]
        return "\n\n".join(filter(None, parts))

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the summary and its plots as one HTML file."""
        path = Path(path)
        protect(self._inputs, [path])
        with writing(path.parent):
            path.write_text(render_report(self), encoding="utf-8", errors="backslashreplace")
        return path

    def write_model(self, folder: str | os.PathLike[str]) -> Path:
        """Write the MODFLOW input with the calibrated values in it, ready to run."""
        if self._engine is None:
            raise InputError("This fit is of a plain function, so it has no model to write.")
        folder, source = Path(folder), self._engine.model.source
        protect(self._inputs, source.targets(folder))
        with writing(folder):
            source.write(folder, self._engine.adjustments.changes(self._estimated))
        return folder

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write parameters.csv, residuals.csv, history.csv, report.html and model/."""
        folder = Path(folder)
        protect(self._inputs, result_files(folder, self._engine))
        parameters, residuals, history, report = (folder / name for name in _RESULTS)
        with writing(folder):
            write_table(self.parameter_table.reset_index(), parameters)
            write_table(self.residuals, residuals)
            write_table(self.history, history)
        self.report(report)
        if self._engine:
            self.write_model(folder / "model")
        return folder

    def __repr__(self) -> str:
        return f"<Fit: {' '.join(self.verdict()[:2])}>"


def _parameter_table(outcome: Outcome, objective: Objective, space: ParameterSpace) -> pd.DataFrame:
    point = outcome.point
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
