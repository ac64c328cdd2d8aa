"""Structural error as an AR(1) process, plus observational error as white noise.

The model is that of Cheng et al. (2018, Water 10:1151); cpp/statistics has the recurrences.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util.arrays import Floats, Ints, is_number, require_positive
from ..errors import InputError
from .series import labelled_spacing

LOG_TWO_PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class Unknown:
    """A setting of an error model that is estimated, through a coordinate that suits a search."""

    name: str
    value: Callable[[float], float]  # from the coordinate
    lower: float
    upper: float
    starts: tuple[float, ...]
    logistic: bool  # whether the coordinate's prior is the logistic density, rather than flat


def _logistic(z: float) -> float:
    return 1 / (1 + math.exp(-z))


# Their priors are uniform in r, and in b / (1 + b).
R = Unknown("r", _logistic, -12, math.log(99999), (-2, 0.5, 2.5, 5, 8), True)
B = Unknown("b", math.exp, -25, 18, (-12, -7, -3, 0, 4), True)


def most_likely(density: Callable[[Floats], float], unknowns: Sequence[Unknown]) -> Floats:
    """Return the coordinates of the highest density, climbing from the best points of a grid."""
    from scipy.optimize import minimize

    if not unknowns:
        return np.empty(0)
    grid = np.array(list(itertools.product(*(each.starts for each in unknowns))), float)
    bounds = [(each.lower, each.upper) for each in unknowns]
    found = []
    for start in grid[np.argsort([-density(point) for point in grid])[:2]]:
        simplex = np.vstack([start, start + 0.7 * np.eye(len(start))])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7}
        found.append(
            minimize(
                lambda z: -density(z), start, (), "Nelder-Mead", bounds=bounds, options=options
            )
        )
    return min(found, key=lambda each: each.fun).x


def check_settings(r: object, b: object, sigma: object) -> None:
    """Check the settings of AR(1) plus noise, each of which may be None."""
    if r is not None and not (is_number(r) and -1 < r < 1):  # type: ignore[operator]
        raise InputError(f"r must lie between -1 and 1, and be neither, not {r!r}.")
    if b is not None and not (is_number(b) and 0 <= b < math.inf):  # type: ignore[operator]
        raise InputError(f"b must be a finite number of at least 0, not {b!r}.")
    if sigma is not None:
        require_positive(sigma, "sigma")


def check_lags(r: float | None, lags: Floats) -> None:
    if r is not None and r < 0 and (lags != np.rint(lags)).any():
        raise InputError("A negative r needs readings that are whole steps apart.")


def variances(b: float) -> tuple[float, float, float]:
    """Return the kernels' structural and noise variances, and their unit as a multiple of sigma^2.

    The larger is 1, so that no b overflows.
    """
    unit = max(float(b), 1.0)
    return b / unit, 1 / unit, unit


def normal_density(size: int, squares: float, log_determinant: float, scale: float) -> float:
    """Return ln N(e; 0, scale^2 C), from e' inverse(C) e and ln det C."""
    spread = size * (LOG_TWO_PI + 2 * math.log(scale)) + log_determinant
    return -(spread + squares / scale / scale) / 2


@dataclass(frozen=True)
class AR1Noise:
    """Residuals as an AR(1) process, which the model's structure causes, plus measurement noise.

    >>> heads = fit.residuals.query("kind == 'head'")
    >>> residuals, days, wells = heads["residual"], heads["time"], heads["name"]
    >>> noise = aquifit.AR1Noise(r=0.9, b=4.0, sigma=0.02)
    >>> noise.log_likelihood(residuals, times=days, series=wells)
    >>> structural, observational = noise.split(residuals, times=days, series=wells)
    >>> aquifit.AR1Noise.fit(residuals, times=days, series=wells).r

    Every method takes `times` (numbers or dates, in any order; by default even steps) and `series`
    (a label for each residual; series are independent). A residual that is NaN is a gap.

    Attributes:
        r: the correlation of the structural error over one typical step.
        b: the variance of its innovations over that step, as a multiple of sigma^2.
        sigma: the standard deviation of the noise. None takes the most likely one.
        step: the typical step, in the unit of the times, or in days. By default the median step.
    """

    r: float
    b: float
    sigma: float | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        if self.r is None or self.b is None:
            raise InputError("r and b must be given. AR1Noise.fit estimates them.")
        check_settings(self.r, self.b, self.sigma)
        if self.step is not None:
            require_positive(self.step, "step")

    def _readings(self, residuals: ArrayLike, times: Any, series: Any, step: Any) -> "_Readings":
        own = None if times is None else self.step
        readings = _Readings(residuals, times, series, own if step is None else step)
        check_lags(self.r, readings.lags)
        return readings

    def log_likelihood(
        self, residuals: ArrayLike, times: Any = None, series: Any = None, step: float | None = None
    ) -> float:
        """Return the logarithm of the residuals' density."""
        return self._readings(residuals, times, series, step).density(self.r, self.b, self.sigma)[0]

    def whiten(
        self, residuals: ArrayLike, times: Any = None, series: Any = None, step: float | None = None
    ) -> Floats:
        """Return values that are independent and standard normal, if the model is right."""
        readings = self._readings(residuals, times, series, step)
        sigma = self.sigma or readings.density(self.r, self.b, None)[1]
        structural, noise, unit = variances(self.b)
        values = readings.values / (sigma * math.sqrt(unit))
        _core.ar1_whiten(values, readings.lags, self.r, structural, noise, False)
        return readings.in_place(values)

    def split(
        self, residuals: ArrayLike, times: Any = None, series: Any = None, step: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return the structural and the observational part, which add up to the residuals."""
        readings = self._readings(residuals, times, series, step)
        structural, noise, _ = variances(self.b)
        part = _core.ar1_observational(readings.values, readings.lags, self.r, structural, noise)
        return readings.in_place(readings.values - part), readings.in_place(part)

    @classmethod
    def fit(
        cls,
        residuals: ArrayLike,
        times: Any = None,
        series: Any = None,
        step: float | None = None,
        *,
        r: float | None = None,
        b: float | None = None,
        sigma: float | None = None,
    ) -> "AR1Noise":
        """Return the most likely model. Those of r, b and sigma that are given are held."""
        check_settings(r, b, sigma)
        readings = _Readings(residuals, times, series, step)
        check_lags(r, readings.lags)
        if len(readings.values) < (wanted := [r, b, sigma].count(None)):
            raise InputError(f"{len(readings.values)} residuals cannot give {wanted} estimates.")
        unknowns = [unknown for unknown, given in ((R, r), (B, b)) if given is None]

        def settings(coordinates: Floats) -> dict[str, Any]:
            found = zip(unknowns, coordinates, strict=True)
            return {"r": r, "b": b, "sigma": sigma} | {u.name: u.value(z) for u, z in found}

        best = settings(most_likely(lambda z: readings.density(**settings(z))[0], unknowns))
        return cls(best["r"], best["b"], readings.density(**best)[1], readings.step)


class _Readings:
    """A user's residuals, in the order of the kernels and without their gaps."""

    def __init__(self, residuals: ArrayLike, times: Any, series: Any, step: float | None) -> None:
        try:
            given = np.atleast_1d(np.ma.filled(np.ma.asarray(residuals, dtype=float), np.nan))
        except (TypeError, ValueError):
            raise InputError("residuals must be numbers.") from None
        if given.ndim != 1:
            raise InputError(
                f"residuals must be a flat sequence, not of shape {given.shape}. To tell several "
                "series apart, give a label for each residual as `series`."
            )
        present = np.isfinite(given)
        complete = present.all()
        if not complete and np.isinf(given).any():
            raise InputError(f"residuals: value {np.isinf(given).argmax() + 1} is infinite.")
        if not present.any():
            raise InputError("residuals must hold at least one number.")
        self._size, self.values, self.lags, self.step = len(given), given, np.empty(0), step
        self._rows: Ints | None = None
        if not (complete and times is None and series is None and step is None):
            spacing = labelled_spacing(np.flatnonzero(present), len(given), times, series, step)
            self._rows, self.values, self.lags = spacing.rows, given[spacing.rows], spacing.lags
            self.step = None if times is None else spacing.step

    def density(self, r: float, b: float, sigma: float | None) -> tuple[float, float]:
        """Return the log-likelihood, and sigma, which is the most likely one if it is None."""
        structural, noise, unit = variances(b)
        squares, log_determinant = _core.ar1_terms(self.values, self.lags, r, structural, noise)
        if sigma is None and not 0 < squares < math.inf:
            raise InputError("The residuals are all 0, or too large, so sigma must be given.")
        size = len(self.values)
        sigma = sigma or math.sqrt(squares / size) / math.sqrt(unit)
        return normal_density(size, squares, log_determinant, sigma * math.sqrt(unit)), sigma

    def in_place(self, values: Floats) -> Floats:
        """Return values in the user's order, with NaN in the gaps."""
        if self._rows is None:
            return values
        result = np.full(self._size, np.nan)
        result[self._rows] = values
        return result
