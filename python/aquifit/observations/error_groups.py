"""Error models, bound to the rows of their groups."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._util.arrays import Floats
from .._util.collector import ErrorCollector
from ..errors import ConvergenceError, InputError, choices
from .error_models import ErrorModel
from .noise import B, R, Unknown, check_lags, most_likely, normal_density, variances
from .series import table_spacing

_POWER = Unknown("box_cox", float, -2, 3, (0, 1), False)
_FINEST = 1e-9  # sigma's least share of the observed values, for data that have no noise


@dataclass(frozen=True)
class Settings:
    """The numbers of an error model. Those that its kind does not have are None."""

    r: float | None
    b: float | None
    sigma: float
    box_cox: float | None

    @property
    def kernel(self) -> tuple[float, float, float]:
        """r, and the structural and the noise variance in units of `scale` squared."""
        if self.r is None:
            return 0.0, 0.0, 1.0
        return (self.r, 1.0, 0.0) if self.b is None else (self.r, *variances(self.b)[:2])

    @property
    def scale(self) -> float:
        return self.sigma * math.sqrt(variances(self.b or 0)[2])

    def with_scale(self, scale: float) -> "Settings":
        return replace(self, sigma=self.sigma * (scale / self.scale))


class ErrorGroup:
    """The fitted rows of a group, in the order of their series. `simulated` is for all rows."""

    def __init__(self, model: ErrorModel, table: pd.DataFrame) -> None:
        self.model, self.name = model, str(model.group)
        weights = table["weight"].to_numpy(float)
        fitted = np.flatnonzero((table["group"] == self.name).to_numpy() & (weights > 0))
        spacing = table_spacing(table, fitted, model.step)
        self.rows, self.lags, self.step = spacing.rows, spacing.lags, spacing.step
        self._names = table["name"].to_numpy()[self.rows]
        self.observed = table["value"].to_numpy(float)[self.rows]
        typical = float(np.median(1 / weights[self.rows]))
        self.weights = weights[self.rows] * typical
        # Flows out of the aquifer are negative, and their size is what the errors grow with.
        self._sign = -1.0 if self.observed.min() < 0 and self.observed.max() <= 0 else 1.0

        correlated, noisy = model.kind != "independent", model.kind == "ar1+noise"
        unknown = correlated and model.r is None, noisy and model.b is None
        wanted = zip((R, B, _POWER), (*unknown, model.box_cox == "estimate"), strict=True)
        self.unknowns = [each for each, is_unknown in wanted if is_unknown]
        self.estimated = [each.name for each in self.unknowns] + ["sigma"] * (model.sigma is None)
        self._check()

        # The search starts as near to least squares with the table's sigma as the model allows.
        power = 1.0 if isinstance(model.box_cox, str) else model.box_cox
        sigma = model.sigma or typical * float(np.median(self._slope(self.observed, power)))
        r = (model.r or 0.0) if correlated else None
        b = (1.0 if model.r else 0.0) if noisy and model.b is None else model.b
        self.first = Settings(r, b, sigma, power)
        self._log_weights = float(np.log(self.weights).sum())
        self._log_sizes = 0.0 if power is None else float(np.log(self._sizes(self.observed)).sum())

    def _check(self) -> None:
        model, where = self.model, f"The error model of '{self.name}'"
        if len(self.rows) <= len(self.estimated):
            raise InputError(
                f"{where} cannot estimate {', '.join(self.estimated)} from {len(self.rows)} "
                "observations. Give their values."
            )
        if {"r", "b"} & set(self.estimated) and not (
            np.isfinite(self.lags) & (self.lags > 0)
        ).any():
            raise InputError(
                f"{where} cannot estimate a correlation in time, as no series has readings at two "
                "times. The readings of a series share one name."
            )
        if model.kind == "ar1" and (self.lags == 0).any():
            raise InputError(
                f"{where}: '{self._names[(self.lags == 0).argmax()]}' has two readings at one "
                'time, which only noise can tell apart. Use the kind "ar1+noise".'
            )
        check_lags(model.r, self.lags)
        if (
            model.box_cox is not None
            and (least := (self._sign * self.observed).min()) <= -model.shift
        ):
            raise InputError(
                f"{where}: Box-Cox needs values of one sign, and none that is 0. Give a shift "
                f"above {0 - least:g}."
            )

    def _sizes(self, values: Floats) -> Floats:
        sizes = self._sign * values + self.model.shift
        if sizes.min() <= 0:
            raise ConvergenceError(
                f"'{self._names[sizes.argmin()]}' is simulated as {values[sizes.argmin()]:g}, "
                f"which Box-Cox cannot take. Give the error model of '{self.name}' a larger shift."
            )
        return sizes

    def _slope(self, values: Floats, power: float | None) -> Floats:
        return np.ones(len(values)) if power is None else self._sizes(values) ** (power - 1)

    def slopes(self, simulated: Floats, power: float | None) -> Floats:
        """Return d errors / d simulated."""
        return self.weights * self._slope(simulated[self.rows], power)

    def errors(self, simulated: Floats, power: float | None) -> Floats:
        """Return simulated - observed, transformed, and weighted relative to the typical row."""
        values = simulated[self.rows]
        if power is None:
            return self.weights * (values - self.observed)
        sizes = self._sizes(self.observed)
        logs = np.log(self._sizes(values) / sizes)
        with np.errstate(over="ignore"):
            errors = sizes**power * np.expm1(power * logs) / power if power else logs
        if not np.isfinite(errors).all():
            raise ConvergenceError("The residuals are too large to be transformed.")
        return self._sign * self.weights * errors

    def whiten(self, values: Floats, settings: Settings, transposed: bool = False) -> Floats:
        """Whiten errors, or a column of their derivatives by each parameter, and overwrite them."""
        values = np.ascontiguousarray(values)
        if settings.r is not None:
            _core.ar1_whiten(values, self.lags, *settings.kernel, transposed)
        values /= settings.scale
        return values

    def settings(self, coordinates: Floats) -> Settings:
        """Return the first settings, with the unknowns at these coordinates."""
        found = zip(self.unknowns, coordinates, strict=True)
        return replace(self.first, **{each.name: each.value(z) for each, z in found})

    def density(
        self, simulated: Floats, settings: Settings, profile: bool
    ) -> tuple[float, Settings]:
        """Return the log-likelihood. With `profile`, a sigma that is not given is the likeliest."""
        power, size = settings.box_cox, len(self.rows)
        squares, spread = _core.ar1_terms(
            self.errors(simulated, power), self.lags, *settings.kernel
        )
        if not squares < math.inf:
            return -math.inf, settings
        # The Jacobian of the transformation makes densities of different powers comparable.
        stretch = 0.0 if power is None else (power - 1) * self._log_sizes
        if profile and self.model.sigma is None:
            floor = _FINEST * (np.abs(self.observed).max() or 1) * math.exp(stretch / size)
            settings = settings.with_scale(max(math.sqrt(squares / size), floor))
        density = normal_density(size, squares, spread, settings.scale)
        return density + stretch + self._log_weights, settings

    def likeliest(self, simulated: Floats) -> Floats:
        """Return the coordinates of the unknowns that suit these predictions best."""
        return most_likely(
            lambda z: self.density(simulated, self.settings(z), True)[0], self.unknowns
        )


def error_groups(given: Any, table: pd.DataFrame, errors: ErrorCollector) -> list[ErrorGroup]:
    """Check a user's error models against the observations, and bind them."""
    models = list(given) if isinstance(given, list | tuple) else [given] * (given is not None)
    if not all(isinstance(model, ErrorModel) for model in models):
        raise InputError(f"errors must be a list of aquifit.ErrorModel, not {given!r}.")
    if not models:
        return []
    known = list(table["group"].unique())
    by_name: dict[str | None, ErrorModel] = {}
    for model in models:
        if model.group is not None and model.group not in known:
            unknown = f"No observation is in the error model's group '{model.group}'."
            errors.add(InputError(f"{unknown} {choices(model.group, known)}"))
        elif model.group in by_name:
            errors.add(InputError(f"The group {model.group!r} has two error models."))
        by_name[model.group] = model
    fitted = table.loc[table["weight"] > 0, "group"].unique()
    chosen = {name: by_name.get(name, by_name.get(None)) for name in fitted}
    return errors.map(
        lambda model: ErrorGroup(model, table),
        [replace(m, group=n) for n, m in chosen.items() if m],
    )
