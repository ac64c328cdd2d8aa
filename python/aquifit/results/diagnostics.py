"""Whether the residuals are what their error model says: independent, and normal."""

from collections.abc import Iterator
from dataclasses import asdict
from statistics import NormalDist

import numpy as np
import pandas as pd

from .. import _core
from .._util.arrays import Floats, require_count
from ..errors import InputError, choices
from ..methods.weighting import Weighting
from ..observations.series import table_spacing
from .warnings import listing

_BAND = 1.959964  # holds 95 % of a standard normal variable
# A correlation draws a warning if it is beyond chance, and widens intervals by a fifth or more.
_BEYOND_CHANCE, _MATTERS = 3.1, 0.2
_ROUNDING = 1e-7  # residuals under this share of the values are the solver's, and not errors


class Diagnostics:
    """Checks on the residuals of a fit. `group` may be left out where there is only one.

    >>> checks = fit.diagnostics()
    >>> checks.autocorrelation("head")

    A fit with error models also has `error_models` and `split`. `Fit.plot` draws them.
    """

    def __init__(self, observations: pd.DataFrame, weighting: Weighting, simulated: Floats) -> None:
        self._table, self._weighting, self._simulated = observations, weighting, simulated
        self._whitened = weighting.residuals(simulated)
        fitted, labels = weighting.weights > 0, observations["group"].to_numpy()
        self._rows = {g: np.flatnonzero(fitted & (labels == g)) for g in pd.unique(labels[fitted])}

    @property
    def error_models(self) -> pd.DataFrame:
        """The settings of each group's error model, given or estimated, and its log-likelihood."""
        rows = [
            {"group": group.name, "kind": group.model.kind}
            | {key: np.nan if value is None else value for key, value in asdict(each).items()}
            | {
                "step": np.nan if each.r is None else group.step,
                "log_likelihood": group.density(self._simulated, each, profile=False)[0],
                "estimated": " ".join(group.estimated),
            }
            for group, each in self._weighting.models
        ]
        names = ["group", "kind", "r", "b", "sigma", "box_cox", "step", "log_likelihood"]
        return pd.DataFrame(rows, columns=[*names, "estimated"]).set_index("group")

    @property
    def split(self) -> pd.DataFrame:
        """Each residual, its structural and its observational part, and its whitened value.

        Under Box-Cox, the residual and its parts are those of the transformed values.
        """
        fitted = self._weighting.weights > 0
        residual = self._simulated - self._table["value"].to_numpy(float)
        observational = np.where(fitted, residual, np.nan)
        for group, each in self._weighting.models:
            errors = group.errors(self._simulated, each.box_cox)
            residual[group.rows] = errors / group.weights
            noise = _core.ar1_observational(errors, group.lags, *each.kernel)
            observational[group.rows] = noise / group.weights
        return self._table.filter(["name", "group", "time"]).assign(
            residual=residual,
            structural=residual - observational,
            observational=observational,
            whitened=np.where(fitted, self._whitened, np.nan),
        )

    def _chosen(self, group: str | None) -> str:
        if group is None and len(self._rows) == 1:
            return next(iter(self._rows))
        if group is None or group not in self._rows:
            raise InputError(
                f"Name a group of fitted observations. {choices(str(group), self._rows)}"
            )
        return group

    def autocorrelation(self, group: str | None = None, lags: int = 20) -> pd.DataFrame:
        """Return the whitened residuals' autocorrelation `acf`, and the partial one, `pacf`.

        A lag counts readings, and the series of the group are pooled. Independent errors keep each
        within plus or minus `band` 95 % of the time.
        """
        require_count(lags, "lags", 1)
        spacing = table_spacing(self._table, self._rows[self._chosen(group)])
        series, values = np.cumsum(np.isinf(spacing.lags)), self._whitened[spacing.rows]
        values = values - values.mean()
        each = np.arange(1, min(lags, np.bincount(series).max() - 1) + 1)
        pairs = [series[lag:] == series[:-lag] for lag in each]
        sums = [values[k:][same] @ values[:-k][same] for k, same in zip(each, pairs, strict=True)]
        acf = np.array(sums) / (values @ values or 1)
        band = _BAND * np.sqrt([same.sum() for same in pairs]) / len(values)
        columns = {"acf": acf, "pacf": _partial(acf), "band": band}
        return pd.DataFrame(columns, pd.Index(each, name="lag"))

    def quantiles(self, group: str | None = None) -> pd.DataFrame:
        """Return the sorted whitened residuals, beside those expected of a standard normal."""
        values = np.sort(self._whitened[self._rows[self._chosen(group)]])
        shares = (np.arange(len(values)) + 0.625) / (len(values) + 0.25)  # Blom's positions
        expected = np.fromiter(map(NormalDist().inv_cdf, shares.tolist()), float)
        return pd.DataFrame({"normal": expected, "whitened": values})

    def warnings(self) -> Iterator[str]:
        """Name the groups whose residuals are correlated in time beyond their error model."""
        kinds = {group.name: group.model.kind for group in self._weighting.groups}
        observed = self._weighting.observed
        plain: list[str] = []
        modelled: list[str] = []
        for name, rows in self._rows.items():
            misfit = np.linalg.norm((self._simulated - observed)[rows])
            if len(rows) < 3 or misfit <= _ROUNDING * np.linalg.norm(observed[rows]):
                continue
            for acf, _, band in self.autocorrelation(name, 1).to_numpy():
                if acf > max(_MATTERS, _BEYOND_CHANCE / _BAND * band):
                    independent = kinds.get(name, "independent") == "independent"
                    (plain if independent else modelled).append(f"'{name}' ({acf:.2f})")
        if plain:
            yield (
                f"The residuals of {listing(plain)} are autocorrelated, but are treated as "
                "independent, so intervals will be too narrow. Give the group an error model of "
                'the kind "ar1+noise".'
            )
        if modelled:
            yield (
                f"The residuals of {listing(modelled)} are still autocorrelated after whitening, "
                "so the error model does not describe them."
            )


def _partial(acf: Floats) -> Floats:
    """Return the partial autocorrelations, by the Durbin-Levinson recurrence."""
    partial, coefficients = np.zeros(len(acf)), np.empty(0)
    for k in range(len(acf)):
        unexplained = 1 - coefficients @ acf[:k]
        partial[k] = (acf[k] - coefficients @ acf[:k][::-1]) / unexplained
        coefficients = np.r_[coefficients - partial[k] * coefficients[::-1], partial[k]]
    return partial
