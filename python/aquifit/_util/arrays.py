"""Names for the arrays that pass between the modules, and checks on those that users give."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def as_vector(
    values: ArrayLike, what: str, size: int | None = None, repeat: bool = False
) -> Floats:
    """Return a copy of a sequence of numbers. With `repeat`, one number serves for all."""
    try:
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers.") from None
    if isinstance(values, bool):
        raise InputError(f"{what} must be numbers, not {values}.")
    if vector.ndim == 0:
        vector = np.full(size if repeat and size is not None else 1, vector)
    if vector.ndim != 1 or (size is not None and len(vector) != size):
        wanted = "a flat sequence" if size is None else f"{size} values"
        raise InputError(f"{what} must be {wanted}, not an array of shape {vector.shape}.")
    if np.isnan(vector).any():
        raise InputError(f"{what}: value {np.isnan(vector).argmax() + 1} is not a number.")
    return vector


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def require_count(value: object, what: str, least: int) -> None:
    if not (isinstance(value, Integral) and is_whole(value) and int(value) >= least):
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")


def require_switch(value: object, what: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false, not {value!r}.")


def require_positive(value: object, what: str) -> None:
    if not (isinstance(value, Real) and is_number(value) and 0 < float(value) < np.inf):
        raise InputError(f"{what} must be a number above 0, not {value!r}.")


def as_points(values: ArrayLike, what: str) -> Floats:
    """Return a copy of rows of x and y."""
    try:
        points = np.array(values, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] != (2,) or not points.size or not np.isfinite(points).all():
        raise InputError(f"{what} must be rows of two finite numbers, x and y.")
    return points


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """Return the different rows, and each row's place among them. Runs of one row cost little."""
    new = np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]
    heads = np.ascontiguousarray(rows[new])
    _, first, place = np.unique(heads.view(f"V{heads[0].nbytes}").ravel(), True, True)
    return heads[first], place[np.cumsum(new) - 1]
