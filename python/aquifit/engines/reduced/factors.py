"""The few functions of the parameters in which a linear model's equations are affine.

A storage, a rate or a boundary's conductance is its base value times exp(weights @ u), and all
values of a zone share that factor. So do the connections inside a zone. Between two zones, the mean
conductance follows a curve that depends on the ratio of the base values. Where there are many such
curves, a few are kept and the others are interpolated from them (Barrault, Maday, Nguyen and Patera
2004, C. R. Math. 339).
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._util.arrays import Floats, Ints
from ..._util.definite import Sparse
from ...errors import UnsupportedError
from ...model.adjustments import Weights
from ...model.engine import Engine

MOST_FACTORS = 1000
_DIGITS = 10  # to which two factors must agree at a random point, to count as one
_SAMPLES, _INTERPOLATION_ERROR = 48, 1e-6


def _too_many() -> UnsupportedError:
    return UnsupportedError(
        f"its equations are far from affine in the parameters: they need over {MOST_FACTORS} "
        "terms, as pilot points, cell parameters or very many zones do"
    )


class Factors:
    """First those of some connections, then exponentials, of which the first is the constant 1.

    Attributes:
        conductances: factors by connections. A conductance is the factors times its column.
    """

    def __init__(self, engine: Engine, lower: Floats, upper: Floats) -> None:
        """Prepare to interpolate for estimated values between `lower` and `upper`."""
        self._engine = engine
        random = np.random.default_rng(0)
        self._probe = random.uniform(-1, 1, len(lower))
        samples = random.uniform(lower, upper, (_SAMPLES, len(lower)))
        self._connections, self.conductances = self._choose(samples)
        self._exponents, self._known = np.zeros((1, len(lower))), {0.0: 0}
        self.constant = len(self._connections)

    @cached_property
    def _core(self) -> _core.Conductances:
        return _core.Conductances(self._engine._core)

    def __len__(self) -> int:
        return self.constant + len(self._exponents)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_core", "conductances")}

    def values(self, parameters: Floats) -> Floats:
        of_connections = self._core.values(self._connections, parameters)
        return np.concatenate([of_connections, np.exp(self._exponents @ parameters)])

    def slopes(self, parameters: Floats) -> Floats:
        exponentials = np.exp(self._exponents @ parameters)[:, None] * self._exponents
        return np.vstack([self._core.slopes(self._connections, parameters), exponentials])

    def of_multipliers(self, weights: Weights | None, size: int) -> Ints:
        """Return the factor of each value that these weights act on, and add those that are new."""
        if weights is None:
            return np.full(size, self.constant)
        marks = np.round(weights @ self._probe, _DIGITS)
        marks, first, kind = np.unique(marks, return_index=True, return_inverse=True)
        new = [i for i, mark in enumerate(marks) if mark not in self._known]
        if len(self) + len(new) > MOST_FACTORS:
            raise _too_many()
        if new:
            self._known |= {marks[i]: len(self._known) + k for k, i in enumerate(new)}
            self._exponents = np.vstack([self._exponents, weights[first[new]].toarray()])
        return self.constant + np.array([self._known[mark] for mark in marks], int)[kind]

    def _choose(self, samples: Floats) -> tuple[NDArray[np.int32], Sparse]:
        from scipy.sparse import csr_array

        every = np.arange(len(self._engine.model.grid.connections.first), dtype=np.int32)
        base = self._core.values(every, 0 * self._probe)
        conducting = every[base > 0]
        marks = np.log(self._core.values(conducting, self._probe) / base[conducting])
        _, first, curve = np.unique(np.round(marks, _DIGITS), True, True)
        examples = conducting[first]

        # Curves of the same parameters are alike, and the others are of no help to them.
        families: dict[bytes, list[int]] = {}
        for i in range(len(examples)):
            acting = self._core.slopes(examples[i : i + 1], self._probe) != 0
            families.setdefault(acting.tobytes(), []).append(i)
            if len(families) > MOST_FACTORS:
                raise _too_many()
        kept: list[int] = []
        entries = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
        for members in map(np.array, families.values()):
            own = examples[members]
            curves = np.array([self._core.values(own, at) for at in samples]) / base[own]
            chosen, weights = _interpolate(curves)
            row, column = np.indices(weights.shape).reshape(2, -1)
            weights /= base[own[chosen], None]
            entries.append((weights.ravel(), len(kept) + row, members[column]))
            kept += own[chosen].tolist()
            if len(kept) > MOST_FACTORS or len(chosen) > _SAMPLES // 2:
                raise _too_many()
        value, row, column = map(np.concatenate, zip(*entries, strict=True))
        by_curve = csr_array((value, (row, column)), (len(kept), len(examples)))
        spread = csr_array((base[conducting], (curve, conducting)), (len(examples), len(every)))
        return np.array(kept, np.int32), by_curve @ spread


def _interpolate(curves: Floats) -> tuple[Ints, Floats]:
    """Return a few columns, and the weights by which they make up all."""
    from scipy.linalg import qr, solve_triangular

    triangle, order = qr(curves / curves.max(axis=1, keepdims=True), mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle))
    rank = int((pivots > _INTERPOLATION_ERROR * pivots[0]).sum())
    weights = solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return order[:rank], weights[:, np.argsort(order)]
