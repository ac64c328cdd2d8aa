"""Simple and ordinary kriging from the nearest points."""

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, Ints, as_points, as_vector, distinct_rows, require_count
from .._util.definite import Sparse
from .._util.resources import map_on_threads
from ..errors import InputError, choices
from .variogram import Variogram

_METHODS = ("ordinary", "simple")
_ENTRIES = 1_000_000  # of the systems that are solved together


def kriging_weights(
    points: Floats, at: Floats, variogram: Variogram, method: str, neighbours: int, threads: int = 1
) -> tuple[Sparse, Floats]:
    """Return the weights, as places by points, and the kriging variance of each place.

    Simple kriging solves C w = c. Ordinary kriging makes the weights add up to 1, with a Lagrange
    multiplier. No constant changes its result, so -gamma serves as its covariance.
    """
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    if method not in _METHODS:
        raise InputError(f"Unknown kriging {method!r}. {choices(str(method), _METHODS)}")
    require_count(neighbours, "neighbours", 1)
    sill, count = variogram.sill() if method == "simple" else 0.0, min(neighbours, len(points))
    size = count + (method == "ordinary")
    origin = points.mean(axis=0)
    points, at = variogram.isotropic(points - origin), variogram.isotropic(at - origin)
    tree, variance = KDTree(points), np.empty(len(at))
    weights, columns = np.empty((len(at), count)), np.empty((len(at), count), np.int32)

    def matrices_of(sets: Ints) -> Floats:
        first, second = np.triu_indices(count, 1)
        x, y = np.moveaxis(points[sets], 2, 0)
        apart = np.hypot(x[:, first] - x[:, second], y[:, first] - y[:, second])
        matrices = np.ones((len(sets), size, size))
        matrices[:, first, second] = matrices[:, second, first] = sill - variogram(apart)
        matrices[:, range(size), range(size)] = sill  # which is 0 where there is a multiplier
        return matrices

    def solve(part: slice) -> None:
        distance, nearest = tree.query(at[part], np.arange(count) + 1)
        order = np.argsort(nearest, axis=1)
        distance, nearest = (np.take_along_axis(each, order, 1) for each in (distance, nearest))
        distance[distance < 1e-12 * np.abs(origin).max()] = 0  # at a point, but for rounding
        rhs = np.ones((len(nearest), size))
        rhs[:, :count] = sill - variogram(distance)
        # Neighbouring places mostly have the same nearest points, and so the same matrix.
        sets, which = distinct_rows(nearest)
        try:
            solved = np.linalg.solve(matrices_of(sets)[which], rhs[..., None])[..., 0]
        except np.linalg.LinAlgError:
            solved = np.full_like(rhs, np.nan)
        weights[part], columns[part] = solved[:, :count], nearest
        variance[part] = np.maximum(sill - (solved * rhs).sum(axis=1), 0)

    batch = _ENTRIES // size**2 + 1
    parts = [slice(first, first + batch) for first in range(0, len(at), batch)]
    map_on_threads(solve, parts, threads)
    if not (np.abs(weights).sum(axis=1) < 1e3).all():
        raise InputError(
            "The kriging equations are nearly singular: the points lie too close together for "
            "this variogram. Give it a nugget or a shorter range."
        )
    rows = np.arange(len(at) + 1) * count
    return csr_array((weights.ravel(), columns.ravel(), rows), (len(at), len(points))), variance


def duplicate(points: Floats) -> tuple[int, int] | None:
    """Return the first two points that lie at one place."""
    from scipy.spatial import KDTree

    return min(KDTree(points).query_pairs(1e-9 * np.ptp(points, axis=0).max()), default=None)


def krige(
    points: ArrayLike,
    values: ArrayLike,
    at: ArrayLike,
    variogram: Variogram,
    method: str = "ordinary",
    neighbours: int = 12,
    mean: float = 0.0,
) -> tuple[Floats, Floats]:
    """Interpolate values by kriging, and return the estimates and their variance.

    >>> wells, k, variogram = [(0, 0), (1000, 0)], [2.0, 8.0], aquifit.Variogram(range=800)
    >>> log_k, variance = aquifit.krige(wells, np.log(k), [(500, 0)], variogram)
    >>> np.exp(log_k).round(6)
    array([4.])

    Args:
        points, values: rows of x and y, and the value at each.
        at: rows of x and y, at which to estimate.
        variogram: with its range in the units of x and y.
        method: "ordinary", or "simple" around a known `mean`.
        neighbours: the number of nearest points that an estimate comes from.
    """
    known = as_points(points, "points")
    if pair := duplicate(known):
        raise InputError(f"The points {pair[0] + 1} and {pair[1] + 1} lie at the same place.")
    weights, variance = kriging_weights(known, as_points(at, "at"), variogram, method, neighbours)
    return mean + weights @ (as_vector(values, "values", len(known)) - mean), variance
