"""How fast a property loses its likeness with distance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, as_points, as_vector, is_number, require_count, require_positive
from ..errors import InputError, choices, import_extra

# Of the distance d and the range a.
_SHAPES: dict[str, Callable[[Floats, float], Floats]] = {
    "exponential": lambda d, a: -np.expm1(-3 * d / a),
    "spherical": lambda d, a: np.where(d < a, 1.5 * d / a - 0.5 * (d / a) ** 3, 1),
    "gaussian": lambda d, a: -np.expm1(-3 * (d / a) ** 2),
    "linear": lambda d, a: d / a,
    "power": lambda d, a: np.sqrt(d),
}


@dataclass(frozen=True)
class Variogram:
    """A variogram: gamma(d) = nugget + variance * shape(d / range), and 0 at no distance.

    >>> aquifit.Variogram("spherical", range=2000, variance=0.5, anisotropy=2, angle=30)
    >>> points = np.random.default_rng(1).uniform(0, 3000, (60, 2))
    >>> aquifit.Variogram.fit(points, np.sin(points / 500).sum(axis=1), "gaussian")

    Attributes:
        model: "exponential", "spherical" or "gaussian", which level off at the range; "linear"; or
            "power", which is the root of the distance and has no use for a range.
        variance: the sill without the nugget. For multipliers, that of their natural logarithm.
        anisotropy: how many times as long the range is along `angle` as across it.
        angle: in degrees, anticlockwise from the x axis.
    """

    model: str = "exponential"
    range: float = 1.0
    variance: float = 1.0
    nugget: float = 0.0
    anisotropy: float = 1.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.model, str) or self.model not in _SHAPES:
            known = choices(str(self.model), _SHAPES)
            raise InputError(f"Unknown variogram model {self.model!r}. {known}")
        for name in ("range", "variance", "anisotropy"):
            require_positive(getattr(self, name), f"The variogram's {name}")
        if not (is_number(self.nugget) and 0 <= self.nugget < np.inf):
            raise InputError(f"The variogram's nugget must be at least 0, not {self.nugget!r}.")
        if not (is_number(self.angle) and np.isfinite(self.angle)):
            raise InputError(f"The variogram's angle must be a number, not {self.angle!r}.")

    def __call__(self, distance: ArrayLike) -> Floats:
        """Return gamma at distances along the main axis."""
        d = np.abs(np.asarray(distance, float))
        return np.where(d > 0, self.nugget + self.variance * _SHAPES[self.model](d, self.range), 0)

    def sill(self) -> float:
        """Return the covariance at no distance. Less gamma, that gives the covariance at any."""
        if self.model in ("linear", "power"):
            raise InputError(
                f"A {self.model} variogram has no sill, and so gives no covariance. Use ordinary "
                "kriging and no covariance prior, or a variogram that levels off."
            )
        return self.nugget + self.variance

    def isotropic(self, points: Floats) -> Floats:
        """Return coordinates in which the variogram is the same in all directions."""
        cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return points @ np.array([[cos, -sin], [sin, cos]]) * (1, self.anisotropy)

    @staticmethod
    def experimental(points: ArrayLike, values: ArrayLike, bins: int | ArrayLike = 12) -> Any:
        """Return a DataFrame of `distance`, `gamma` and `pairs`. It needs gstools.

        `points` has rows of x and y. `bins` are the edges of the classes of distance, or their
        number up to a third of the diagonal. Classes without a pair are left out.
        """
        import pandas as pd

        gstools = import_extra("gstools", "An experimental variogram", "geostatistics")
        places = as_points(points, "points")
        measured = as_vector(values, "values", len(places))
        if np.ndim(bins) == 0:
            require_count(bins, "bins", 1)
            diagonal = np.linalg.norm(np.ptp(places, axis=0))
            bins = np.linspace(0, diagonal / 3, np.asarray(bins).item() + 1)
        edges = as_vector(bins, "bins")
        if len(edges) < 2 or (np.diff(edges) <= 0).any() or not np.isfinite(measured).all():
            raise InputError("A variogram needs rising bins, and finite values at several places.")
        found = gstools.vario_estimate(places.T, measured, edges, return_counts=True)
        table = pd.DataFrame(dict(zip(("distance", "gamma", "pairs"), found, strict=True)))
        return table[table["pairs"] > 0].reset_index(drop=True)

    @classmethod
    def fit(
        cls,
        points: ArrayLike,
        values: ArrayLike,
        model: str = "exponential",
        bins: int | ArrayLike = 12,
        nugget: bool = True,
        anisotropy: float = 1.0,
        angle: float = 0.0,
    ) -> "Variogram":
        """Fit the variance, the range and, if wanted, the nugget to the experimental variogram.

        A class weighs as its pairs over its distance squared, since kriging rests on the nearest.
        """
        from scipy.optimize import minimize_scalar, nnls

        unit = cls(model, anisotropy=anisotropy, angle=angle)
        table = cls.experimental(unit.isotropic(as_points(points, "points")), values, bins)
        if len(table) < 3:
            raise InputError(f"A fit needs pairs in 3 classes of distance, not {len(table)}.")
        distance, gamma, pairs = table.to_numpy().T
        weights = np.sqrt(pairs) / distance

        def best(log_range: float) -> tuple[Floats, float]:
            shape = _SHAPES[model](distance, np.exp(log_range))
            return nnls(
                np.c_[shape, np.full(len(shape), nugget)] * weights[:, None], gamma * weights
            )

        grid = np.linspace(np.log(distance[0]), np.log(10 * distance[-1]), 60)
        i = int(np.argmin([best(each)[1] for each in grid]))
        around = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        log_range = minimize_scalar(lambda x: best(x)[1], bounds=around).x
        variance, jump = best(log_range)[0].tolist()
        if variance == 0:
            raise InputError("Near values are no more alike than far ones, so no variogram fits.")
        return replace(unit, range=float(np.exp(log_range)), variance=variance, nugget=jump)
