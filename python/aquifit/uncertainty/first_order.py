"""First-order uncertainty of a fit: the model is taken as linear around its estimates."""

from collections.abc import Iterator
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from .._util.arrays import Floats, is_number, require_count, require_positive, require_switch
from .._util.definite import Sparse, submatrix
from ..engines.definition import Definition
from ..errors import InputError, choices, listing
from ..methods.misfit import Misfit, Point
from ..observations.usable import LEVEL_KINDS
from .combinations import combined_variance
from .covariance import Covariance
from .head_maps import HeadMaps

_MOST_DENSE = 10_000  # parameters in a matrix of parameters by parameters
_ALL_COMPARED, _SOME_COMPARED = 3000, 200  # parameters whose correlations the warnings look at
_BY_CHANCE = 11  # with this margin, correct sigmas draw a warning under once in 1,000 fits
_MOST_ABSORBED = 0.25  # of the errors' variance, which makes sigma 13 % too small


def is_too_large(phi: float, count: int) -> bool:
    """Return whether so many observations have a phi far above what their sigmas explain."""
    return phi > 2 * count + _BY_CHANCE


class Uncertainty:
    """The first-order uncertainty of a fit. For a multiplier p, all but the intervals are of ln p.

    >>> found = fit.uncertainty()
    >>> found.sd["k:1"], found.intervals(0.95), found.head_sd(361)

    Attributes:
        variance_factor: what the covariance is scaled by: phi over the degrees of freedom where
            the size of the errors is taken from the residuals, and otherwise 1.
        sensitivities: each parameter's share of the summed lengths of the weighted Jacobian's
            columns.
    """

    def __init__(
        self, definition: Definition, objective: Misfit, point: Point, rescale: bool | None = None
    ) -> None:
        if rescale is not None:
            require_switch(rescale, "rescale")
        self._definition = definition
        self._point = point
        self._magnitude = objective.magnitude(point)
        self._names = pd.Index(definition.space.names, name="name")
        self._free = free = objective.lower < objective.upper
        self._fitted = fitted = definition.observations["weight"].to_numpy() > 0

        self._linear = objective.linearised(point)
        jacobian = self._linear.dense()
        self._forecast_rows = jacobian[~fitted][:, free]
        jacobian = objective.weighting.weigh(jacobian, point.simulated)
        lengths = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian)) * self._magnitude
        jacobian[:, objective.negligible(lengths, point)] = 0
        self.sensitivities = pd.Series(lengths / (lengths.sum() or 1), self._names)
        self._jacobian = jacobian if free.all() and fitted.all() else jacobian[np.ix_(fitted, free)]

        precision = submatrix(objective.prior.precision, free)
        normals = objective.limits.equalities(point.values)[:, free]
        noise = max(10 * definition.forward.tolerance, 3e-7)
        self._given = precision, normals[normals.any(axis=1)], noise
        self._after = Covariance(self._jacobian, *self._given)

        self._groups = objective.weighting.groups
        self._rescaled = not objective.prior.given[free].any() if rescale is None else rescale
        determined = free.sum() - self._after.open_directions - self._after.constraints
        self._freedom = int(fitted.sum() - determined)
        # With no observation to spare, an exact fit says nothing of the size of the errors.
        estimated = point.phi / self._freedom if self._freedom > 0 else max(point.phi, 1.0)
        self.variance_factor = estimated if self._rescaled else 1.0

    @cached_property
    def _before(self) -> Covariance:
        return Covariance(self._jacobian[:0], *self._given, self._after)

    def _deviation(self, variance: Floats) -> Floats:
        return np.sqrt(np.where(np.isinf(variance), 1, self.variance_factor) * variance)

    def _by_name(self, of_free: Floats, name: str) -> pd.Series:
        values = np.zeros(len(self._names))
        values[self._free] = of_free
        return pd.Series(values, self._names, name=name)

    @cached_property
    def sd(self) -> pd.Series:
        """The standard deviations: infinite where nothing determines them, and 0 where fixed."""
        return self._by_name(self._deviation(self._after.variance()), "sd")

    @cached_property
    def prior_sd(self) -> pd.Series:
        """The same before calibration."""
        return self._by_name(np.sqrt(self._before.variance()), "prior_sd")

    @cached_property
    def _matrices(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        if (size := len(self._names)) > _MOST_DENSE:
            raise InputError(
                f"A matrix of {size:,} by {size:,} parameters is too large; the limit is "
                f"{_MOST_DENSE:,}. Use sd, forecasts and head_sd, which need none."
            )
        covariance, correlation = np.zeros((size, size)), np.eye(size)
        free = np.ix_(self._free, self._free)
        covariance[free], correlation[free] = self._after.block(np.arange(self._free.sum()))
        covariance[np.isfinite(covariance)] *= self.variance_factor
        names = self._names
        return pd.DataFrame(covariance, names, names), pd.DataFrame(correlation, names, names)

    @property
    def covariance(self) -> pd.DataFrame:
        return self._matrices[0]

    @property
    def correlation(self) -> pd.DataFrame:
        return self._matrices[1]

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Return each `value` with its `lower` and `upper` limit, in natural units.

        They use Student's t where the size of the errors is estimated, and end at the bounds.
        """
        if not (is_number(level) and 0 < level < 1):
            raise InputError(f"level must lie between 0 and 1, not {level!r}.")
        tail, space, values = (1 - level) / 2, self._definition.space, self._point.values
        if self._rescaled and self._freedom > 0:
            from scipy.special import stdtrit

            half = -stdtrit(self._freedom, tail) * self.sd.to_numpy()
        else:
            half = -NormalDist().inv_cdf(tail) * self.sd.to_numpy()
        with np.errstate(over="ignore"):
            value, lower, upper = (space.natural(values + move) for move in (0, -half, half))
        limits = {"lower": np.maximum(lower, space.lower), "upper": np.minimum(upper, space.upper)}
        return pd.DataFrame({"value": value, **limits}, self._names)

    @cached_property
    def eigenvalues(self) -> Floats:
        """The eigenvalues of J'J, for the weighted Jacobian J, from the largest down."""
        values = _right_singular(self._jacobian)[0] ** 2
        return np.r_[values, np.zeros(self._jacobian.shape[1] - len(values))]

    @property
    def condition_number(self) -> float:
        """The largest of the eigenvalues over the smallest."""
        values = self.eigenvalues
        return float(values[0] / values[-1]) if values.size and values[-1] > 0 else np.inf

    def identifiability(self, directions: int | None = None) -> pd.Series:
        """Return how far each parameter lies in the span of the leading eigenvectors, from 0 to 1.

        By default they are those along which a change of the parameters by their own size, or by a
        factor of e, changes phi by 1 or more.
        """
        values, vectors = _right_singular(self._jacobian * self._magnitude[self._free])
        if directions is not None:
            require_count(directions, "directions", 1)
        leading = vectors[values >= 1] if directions is None else vectors[:directions]
        return self._by_name((leading**2).sum(axis=0), "identifiability")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The rows of weight 0, by name: `simulated`, with its `prior_sd` and its `sd`."""
        table = self._definition.observations[~self._fitted]
        before, after = (c.variance(self._forecast_rows) for c in (self._before, self._after))
        return (
            table[[name for name in ("name", "group", "time") if name in table]]
            .assign(simulated=self._point.simulated[~self._fitted])
            .assign(prior_sd=np.sqrt(before), sd=self._deviation(after))
            .set_index("name")
        )

    @cached_property
    def simulated_sd(self) -> Floats:
        """That of each row's simulated value, without the error of the measurement."""
        return self._deviation(self._after.variance(self.jacobian()[:, self._free]))

    @property
    def keeps_jacobian(self) -> bool:
        """Whether `jacobian` and `simulated_sd` come without another sweep."""
        return self._linear.is_kept

    def jacobian(self) -> Floats:
        """Return the Jacobian that all this rests on: unweighted, and by ln p for a multiplier."""
        return self._linear.dense()

    def combination_sd(self, weights: Sparse) -> Floats:
        """Return the standard deviations of sums of parameters; `weights` has a row for each."""
        return self._deviation(combined_variance(self._after, weights[:, self._free]))

    def head_sd(self, time: float | None = None, draws: int | None = None, seed: int = 0) -> Floats:
        """Return the standard deviation of each head, in the grid's shape; by default at the end.

        With `draws`, it is estimated from so many runs at random parameters. That is the default,
        with a warning, only where cells times parameters exceed 1e9.
        """
        maps = HeadMaps(self._definition, self._point.values, self._magnitude, self._free, time)
        return maps.grid.expand(self._deviation(maps.moments(self._after, None, draws, seed)[0]))

    def where_to_drill(
        self,
        forecast: str | int,
        time: float | None = None,
        sigma: float | None = None,
        draws: int | None = None,
        seed: int = 0,
    ) -> Floats:
        """Return, for each cell, the share of a forecast's variance that one head there removes.

        `forecast` is the name of a row of weight 0, or its position among them. The head is
        measured at `time`, with the error `sigma`: by default the median of the fitted heads'.
        """
        row, table = self._forecast_row(forecast), self._definition.observations[self._fitted]
        maps = HeadMaps(self._definition, self._point.values, self._magnitude, self._free, time)
        if sigma is None:
            heads = table.loc[table["kind"].isin(LEVEL_KINDS), "sigma"]
            sigma = heads.median() if len(heads) else None
        else:
            sigma = sigma / np.sqrt(self.variance_factor or 1) if is_number(sigma) else sigma
        require_positive(sigma, "sigma, the error of the new head,")
        if np.isinf(before := self._after.variance(row[None])[0]):
            raise InputError(f"The variance of {forecast} is infinite. Give every group a prior.")
        variance, shared = maps.moments(self._after, self._after.times(row), draws, seed)
        removed = shared**2 / (variance + np.float64(sigma) ** 2)
        return maps.grid.expand(np.minimum(removed / (before or np.inf), 1))

    def _forecast_row(self, forecast: str | int) -> Floats:
        names = self._definition.observations.loc[~self._fitted, "name"].to_numpy()
        found = np.flatnonzero(
            (names if isinstance(forecast, str) else np.arange(len(names))) == forecast
        )
        if len(found) > 1:
            raise InputError(
                f"{len(found)} forecasts are named '{forecast}'. Give the position of one in "
                f"`forecasts`: {found[0]} to {found[-1]}."
            )
        if not len(found):
            hint = choices(str(forecast), dict.fromkeys(names))
            raise InputError(f"No row of weight 0 is called {forecast!r}. {hint}")
        return self._forecast_rows[found[0]]

    @cached_property
    def warnings(self) -> list[str]:
        """Sentences on what the observations leave open."""
        return list(self._warnings())

    def _warnings(self) -> Iterator[str]:
        sd, names = self.sd[self._free], self._names[self._free]
        if unknown := names[np.isinf(sd)].tolist():
            yield (
                f"The problem is singular: the observations do not determine {listing(unknown)}, "
                "whose uncertainty is infinite. Add other observations or a prior, or fix some."
            )
        if self._rescaled and self._freedom <= 0:
            yield "There are no more observations than parameters, so the fit tests nothing."
        count, phi = int(self._fitted.sum()), self._point.phi
        if not self._rescaled and is_too_large(phi, count):
            yield (
                f"phi is {phi / count:.3g} times what the sigmas explain, so the intervals are too "
                "narrow. Raise the sigmas, or use uncertainty(rescale=True)."
            )
        yield from self._about_estimated_sigmas()
        prior = self.prior_sd[self._free] if self._given[0].nnz else np.inf
        moved = np.abs(self._point.values - self._definition.space.prior.mean)[self._free]
        if bound := names[np.isfinite(prior) & (sd > 0.99 * prior) & (moved < prior / 2)].tolist():
            yield f"The observations say next to nothing of {listing(bound)}: only the prior does."
        compared = np.arange(len(names))
        if len(names) > _ALL_COMPARED:
            compared = np.sort(np.argsort(self.sensitivities[names].to_numpy())[-_SOME_COMPARED:])
        yield from _about_correlations(names[compared], self._after.block(compared)[1])

    def _about_estimated_sigmas(self) -> Iterator[str]:
        """Yield warnings about estimated sigmas.

        The likeliest sigma ignores the share of the errors that the parameters have taken up.

        That share is the mean leverage of the rows. Rescaling makes up for it.
        """
        place = np.cumsum(self._fitted) - 1
        for group in (g for g in self._groups if g.model.sigma is None and not self._rescaled):
            if self._free.sum() <= _MOST_ABSORBED * len(group.rows):
                continue
            leverage = np.minimum(self._after.variance(self._jacobian[place[group.rows]]), 1).mean()
            if leverage > _MOST_ABSORBED:
                yield (
                    f"The parameters take up {leverage:.0%} of the errors of '{group.name}', so "
                    "its estimated sigma and the intervals are too small. Give its error model a "
                    "sigma, or use fewer parameters."
                )


def _about_correlations(names: pd.Index, correlation: Floats, most: int = 5) -> Iterator[str]:
    first, second = np.nonzero(np.triu(np.abs(correlation), 1) > 0.9)
    found = correlation[first, second]
    for i in np.argsort(-np.abs(found), kind="stable")[:most]:
        pair = f"{names[first[i]]} and {names[second[i]]}"
        yield f"{pair} cannot be told apart: their correlation is {found[i]:.2f}."
    if len(found) > most:
        yield f"Of the other pairs of parameters, {len(found) - most:,} are correlated above 0.9."


def _right_singular(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the singular values, and a right singular vector in each row."""
    if len(matrix) > matrix.shape[1]:
        matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
    return np.linalg.svd(matrix, full_matrices=False)[1:]
