"""How parameters change a model's input.

The core's parameters are the logarithm of a multiplier, or the offset of an elevation. A sparse
matrix of weights takes them to the values of one array or column, so groups that overlap add their
logarithms, which multiplies.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._util.arrays import Floats

Weights = Any  # a scipy.sparse.csr_array of entries by parameters
Column = tuple[int, str]  # the index of a package, and the name of one of its columns
T = TypeVar("T")


def of_package(columns: Mapping[Column, T], package: int) -> dict[str, T]:
    return {name: each for (index, name), each in columns.items() if index == package}


@dataclass(frozen=True, eq=False)
class Changes:
    """The factor, or for an elevation the offset, of each value that parameters act on."""

    arrays: dict[str, Floats] = field(default_factory=dict)  # by cell
    columns: dict[Column, list[Floats | None]] = field(default_factory=dict)  # by period, by entry


@dataclass(eq=False)
class Adjustments:
    parameters: int = 0
    arrays: dict[str, Weights] = field(default_factory=dict)
    columns: dict[Column, list[Weights | None]] = field(default_factory=dict)  # by period
    # The columns to which parameters are added. The model and the columns decide it, so it is no
    # part of a fingerprint.
    elevations: set[Column] = field(default_factory=set, compare=False)
    # Likewise the largest factor of each value of an array, where there is one.
    ceilings: dict[str, Floats] = field(default_factory=dict, compare=False)

    def factors(self, name: str, logarithms: Floats) -> Floats:
        return np.minimum(np.exp(logarithms), self.ceilings.get(name, np.inf))

    def changes(self, parameters: Floats) -> Changes:
        """Return the factors and the offsets that these parameters make."""

        def change(column: Column, weights: Weights) -> Floats:
            total = weights @ parameters
            return total if column in self.elevations else np.exp(total)

        return Changes(
            {
                name: self.factors(name, weights @ parameters)
                for name, weights in self.arrays.items()
            },
            {
                column: [None if w is None else change(column, w) for w in periods]
                for column, periods in self.columns.items()
            },
        )


def add_weights(a: Weights | None, b: Weights | None) -> Weights | None:
    return b if a is None else a if b is None else a + b
