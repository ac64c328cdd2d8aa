"""The numbers of a fit, which its plots, its report and its files show."""

from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .._util.resources import blas_threads
from ..errors import AquifitError, InputError
from ..methods.objective import Outcome
from ..uncertainty.first_order import Uncertainty
from . import warnings
from .diagnostics import Diagnostics
from .optimum import Optimum

_MOST_FOR_WARNINGS = 2 * 10**8  # entries of a Jacobian that is computed for the warnings alone


class Estimate:
    """The estimates, their uncertainty, and the tables and sentences that describe them.

    `Fit` documents the attributes, and adds the plots and the files.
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

    def _blas_threads(self) -> AbstractContextManager[None]:
        if self._optimum is None:
            return nullcontext()
        entries = len(self.residuals) * len(self.parameters)
        return blas_threads(self._optimum.definition.threads, entries)

    def uncertainty(self, rescale: bool | None = None) -> Uncertainty:
        """Return the first-order uncertainty of parameters, forecasts and heads.

        With `rescale`, the size of the errors is estimated from the residuals, and not taken from
        the sigmas. That is the default where there is no prior.
        """
        optimum = self._live("The uncertainty")
        if rescale not in self._uncertainty:
            with self._blas_threads():
                self._uncertainty[rescale] = Uncertainty(
                    optimum.definition, optimum.objective, optimum.point, rescale
                )
        return self._uncertainty[rescale]

    @cached_property
    def _uncertainty_or_reason(self) -> Uncertainty | str:
        """The uncertainty, or else the reason why the summaries go without it."""
        if len(self.residuals) * len(self.parameters) > _MOST_FOR_WARNINGS:
            return "The Jacobian is large, so the uncertainty is computed only on request."
        try:
            return self.uncertainty()
        except AquifitError as error:
            return f"The uncertainty is not known. {error}"

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences on what deserves a second look. Those on correlations take one Jacobian."""
        target = self.provenance["settings"]["target_phi"] if self.converged else None
        optimum, known = self._live("A warning"), self._uncertainty_or_reason
        with self._blas_threads():
            of_uncertainty = [known] if isinstance(known, str) else known.warnings
        is_told = any(text.startswith("phi is") for text in of_uncertainty)
        fitted = int((self.residuals["weight"] > 0).sum())
        return [
            *warnings.about_parameters(self.parameter_table),
            *warnings.about_target(self.phi, target),
            *(() if is_told else warnings.about_misfit(self.phi, fitted)),
            *warnings.about_prior(self.parameters.index, self._distances_from_prior()),
            *of_uncertainty,
            *optimum.warnings(),
        ]

    def _distances_from_prior(self) -> Floats:
        """Return how many of the prior's standard deviations each estimate is from its mean."""
        optimum, known = self._live("A warning"), self._uncertainty_or_reason
        prior = optimum.objective.prior
        if isinstance(known, str) or not prior.given.any():  # then of those that stand alone
            tightness = np.sqrt(prior.precision.diagonal()) * (np.diff(prior.precision.indptr) == 1)
        else:
            tightness = 1 / known.prior_sd.replace(0, np.inf).to_numpy()
        return np.abs(optimum.point.values - prior.mean) * tightness

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """`parameter_table`, with each `sd` and the limits of its 95 % interval."""
        if isinstance(found := self._uncertainty_or_reason, str):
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
