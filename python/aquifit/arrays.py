"""Names for the arrays that pass between the modules, and checks on those that users give."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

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
