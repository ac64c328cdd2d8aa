"""The result of a calibration."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.resources import blas_threads
from ..calibration.assembly import Parts
from ..errors import AquifitError, InputError
from ..io.output_files import protect, write_table, writing
from ..io.output_folder import staged
from ..io.store import Store, problem_fingerprint
from ..methods.objective import Outcome
from ..uncertainty.first_order import Uncertainty
from . import warnings
from .dataset import to_dataset, write_netcdf
from .diagnostics import Diagnostics
from .optimum import Optimum
from .pest import write_pest
from .plots import Plots
from .report.page import render_overview, render_report
from .saved import pack, unpack

_RESULTS = ("parameters.csv", "residuals.csv", "history.csv", "report.html", "run.json", "fit.npz")
_MOST_UNASKED = 2 * 10**8  # entries of a Jacobian that is computed for the warnings alone

_KIND, _VERSION = "saved fit", 1
_FACTS = ("method", "converged", "stop_reason", "phi", "phi_prior", "prior_weight", "provenance")
_TABLES = ("estimates", "residuals", "history", "error_models")


def result_files(parts: Parts) -> list[str | Path]:
    """Return what `Fit.write` may replace in its folder."""
    return [*_RESULTS, *parts.model_files(Path("model"))]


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
        error_models: the settings of each group's error model, given or estimated.
        provenance: aquifit's version, the settings, the seed and the hashes of the input files.
    """

    def __init__(self, outcome: Outcome, optimum: Optimum, provenance: dict[str, Any]) -> None:
        settings, self.provenance = provenance["settings"], provenance
        self.method: str = settings["method"]
        self.converged, self.stop_reason = outcome.converged, outcome.reason
        self.phi, self.phi_prior = optimum.point.phi, optimum.point.phi_prior
        self.prior_weight = optimum.objective.prior_weight
        self.history, self.residuals = optimum.history(), optimum.residuals()
        self.parameter_table = optimum.parameter_table()
        self.parameters = self.parameter_table["value"].copy()
        self._optimum: Optimum | None = optimum
        self._uncertainty: dict[bool | None, Uncertainty] = {}

    def _live(self, purpose: str) -> Optimum:
        if self._optimum is None:
            raise InputError(f"{purpose} needs the problem. Use problem.load_fit, not Fit.load.")
        return self._optimum

    def uncertainty(self, rescale: bool | None = None) -> Uncertainty:
        """Return the first-order uncertainty of parameters, forecasts and heads.

        With `rescale`, the size of the errors is estimated from the residuals, and not taken from
        the sigmas. That is the default where there is no prior.
        """
        optimum = self._live("The uncertainty")
        if rescale not in self._uncertainty:
            with blas_threads(optimum.parts.threads, len(self.residuals) * len(self.parameters)):
                self._uncertainty[rescale] = Uncertainty(optimum, rescale)
        return self._uncertainty[rescale]

    @cached_property
    def _unasked(self) -> Uncertainty | str:
        """The uncertainty, or else the reason why the summaries go without it."""
        if len(self.residuals) * len(self.parameters) > _MOST_UNASKED:
            return "The Jacobian is large, so the uncertainty is computed only on request."
        try:
            return self.uncertainty()
        except AquifitError as error:
            return f"The uncertainty is not known. {error}"

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences on what deserves a second look. Those on correlations take one Jacobian."""
        target = self.provenance["settings"]["target_phi"] if self.converged else None
        return [
            *warnings.about_parameters(self.parameter_table),
            *warnings.about_target(self.phi, target),
            *([self._unasked] if isinstance(self._unasked, str) else self._unasked.warnings),
            *self._live("A warning").warnings(),
        ]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """`parameter_table`, with each `sd` and the limits of its 95 % interval."""
        if isinstance(found := self._unasked, str):
            return self.parameter_table.assign(sd=np.nan, lower_95=np.nan, upper_95=np.nan)
        limits = found.intervals()
        return self.parameter_table.assign(
            sd=found.sd, lower_95=limits["lower"], upper_95=limits["upper"]
        )

    @cached_property
    def error_models(self) -> pd.DataFrame:
        return self.diagnostics().error_models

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
        return self._live("A check of the residuals").diagnostics

    def verdict(self) -> list[str]:
        first, last = self.history.iloc[0], self.history.iloc[-1]
        state = "converged" if self.converged else "did NOT converge"
        prior = f", and phi_prior is {self.phi_prior:.6g}" if self.phi_prior else ""
        adapted = self.provenance["settings"]["errors"] and self.error_models["estimated"].any()
        note = " Estimating the errors changed its scale on the way." if adapted else ""
        return [
            f"{self.method} {state}: {self.stop_reason.rstrip('.')}.",
            f"phi went from {first['phi']:.6g} to {self.phi:.6g}{prior}.{note}",
            f"Iterations {last['iteration']:.0f}, simulations {last['simulations']:.0f}, "
            f"Jacobians {last['jacobians']:.0f}, gradients {last['gradients']:.0f}, "
            f"in {last['seconds']:.2f} s.",
        ]

    def summary(self, rows: int | None = 40) -> str:
        """Return the verdict, warnings, misfit and parameters as text.

        Of more parameters than `rows`, it shows the most sensitive; None shows all.
        """
        table, number = self.estimates.drop(columns=["lower", "upper"]), "{:.5g}".format
        shown = table[table.index.isin(table["sensitivity"].nlargest(rows or len(table)).index)]
        errors = self.error_models.dropna(axis=1, how="all").reset_index()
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

    @cached_property
    def plot(self) -> Plots:
        """The report's plots, on matplotlib's axes: ``fit.plot.hydrograph("well3")``."""
        return Plots(self)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the summary and its plots as one HTML file."""
        path, page = self._writable(path), render_report(self)
        with writing(path.parent):
            path.write_text(page, encoding="utf-8", errors="backslashreplace")
        return path

    def write_model(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the MODFLOW input with the calibrated values in it, ready to run."""
        optimum = self._live("Writing the model")
        parts, folder = optimum.parts, Path(folder)
        if not parts.models():
            raise InputError("This fit is of a plain function, so it has no model to write.")
        with staged(folder, parts.model_files(Path()), parts.inputs, overwrite) as stage:
            parts.write_models(stage, optimum.point.values)
        return folder

    def write_pest(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write a control file, the Jacobian, the residuals and the prior, for pyEMU."""
        write_pest(self._live("An export to PEST"), self.uncertainty(), Path(folder), overwrite)
        return Path(folder)

    def to_xarray(self, heads: bool = False) -> Any:
        """Return the tables and the calibrated arrays as a Dataset; with `heads`, those too."""
        return to_dataset(self, heads)

    def to_netcdf(self, path: str | os.PathLike[str], heads: bool = False) -> Path:
        """Write what `to_xarray` returns."""
        write_netcdf(self.to_xarray(heads), path := self._writable(path))
        return path

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the tables, report.html, run.json, fit.npz and model/, all or none of them.

        Without `overwrite`, it replaces only files that are as an earlier call left them.
        """
        parts = self._live("Writing all results").parts
        with staged(Path(folder), result_files(parts), parts.inputs, overwrite) as stage:
            self._write_in(stage)
        return Path(folder)

    def _write_in(self, stage: Path) -> None:
        optimum = self._live("Writing all results")
        parameters, residuals, history, report, run, fit = (stage / name for name in _RESULTS)
        write_table(self.estimates.reset_index(), parameters)
        write_table(self.residuals, residuals)
        write_table(self.history, history)
        run.write_text(json.dumps({"format": 1} | self.provenance, indent=2) + "\n")
        self.report(report)
        self.save(fit)
        optimum.parts.write_models(stage / "model", optimum.point.values)

    def _writable(self, path: str | os.PathLike[str]) -> Path:
        protect(map(Path, self.provenance["inputs"]), [Path(path)])
        return Path(path)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one file for `Fit.load` and `Problem.load_fit`."""
        state = {name: getattr(self, name) for name in (*_FACTS, "warnings", "_problem")}
        for name in _TABLES:
            state |= pack(name, getattr(self, name))
        Store(path := self._writable(path), _KIND, _VERSION).save(state)
        return path

    @cached_property
    def _problem(self) -> str:
        return problem_fingerprint(self._live("A fingerprint").parts)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Fit":
        """Read a saved fit, with its tables and warnings: ``Fit.load("out/fit.npz")``."""
        state, fit = Store(Path(path), _KIND, _VERSION).load(), cls.__new__(cls)
        try:
            vars(fit).update({name: state[name] for name in (*_FACTS, "warnings", "_problem")})
            vars(fit).update({name: unpack(name, state) for name in _TABLES})
            fit.parameter_table = fit.estimates.drop(columns=["sd", "lower_95", "upper_95"])
            fit.parameters = fit.parameter_table["value"].copy()
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"{path} is no complete {_KIND} ({error!r}).") from None
        fit._optimum, fit._uncertainty = None, {}
        return fit

    def _repr_html_(self) -> str:
        return render_overview(self)

    def __repr__(self) -> str:
        return f"<Fit: {' '.join(self.verdict()[:2])}>"
