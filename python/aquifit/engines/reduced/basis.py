"""Snapshots, and the basis that holds the most of them."""

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._util.arrays import Floats, Ints
from ...model.timing import Timing

EQUAL_STEPS = 3  # long steps in a row, which share a factorisation where the model is linear
# Shares of the largest eigenvalue of X'X. Under the first, rounding decides the eigenvector. Under
# the second, it leaves the basis out of square by more than 1e-9.
_NOISE, _SKEW = 1e-14, 1e-7


def snapshot_steps(timing: Timing, steps: int, count: int) -> Ints:
    """Return about `count` of the first steps, at intervals that grow exponentially.

    They begin with the first step and the first transient one, and end with the last.
    """
    from scipy.optimize import brentq

    first = int(timing.transient[:steps].argmax())
    ends = timing.end[first:steps] - timing.start[first]
    if len(ends) <= count:
        return np.unique(np.r_[0, first:steps])
    level = np.arange(count) // min(EQUAL_STEPS, count // 2)
    growth = 1.0
    if 0 < count * ends[0] < ends[-1]:
        growth = brentq(lambda g: ends[0] * np.sum(g**level) - ends[-1], 1, ends[-1] / ends[0])
    chosen = [0]
    for interval in ends[0] * growth ** level[1:-1]:
        nearest = int(np.abs(ends - ends[chosen[-1]] - interval).argmin())
        chosen.append(min(max(nearest, chosen[-1] + 1), len(ends) - 1))
    return np.unique(np.r_[0, first + np.array(chosen), steps - 1])


def period_ends(timing: Timing, steps: int) -> Ints:
    last = timing.first_step[1:] - 1
    return last[last < steps]


def take_snapshots(run: _core.Run, timing: Timing, count: int, threads: int) -> Floats:
    """Return as columns the shapes of the heads and of their sensitivities to each parameter."""
    steps = len(run.results) - 1
    ends, changes = snapshot_steps(timing, steps, count), period_ends(timing, steps)
    taken = _core.snapshots(run, ends.astype(np.int32), changes.astype(np.int32), threads)
    return taken.reshape(len(taken), -1)


@dataclass(frozen=True, eq=False)
class Basis:
    vectors: Floats  # orthonormal columns, the most important first
    singular_values: Floats  # of those, and then of the ones left out

    @property
    def rank(self) -> int:
        return self.vectors.shape[1]


def pod(
    snapshots: Floats,
    energy: float,
    threads: int,
    normalise: bool = True,
    most: int | None = None,
    square: bool = True,
) -> Basis:
    """Return the fewest left singular vectors that hold this share of the squared singular values.

    With `normalise`, the snapshots count as if each had the length 1. Snapshots that are all zero
    give a basis of rank 0. Without `square`, the vectors may be out of square by up to 1e-2, which
    does not change a projection on them.
    """
    gram = _core.gram(snapshots, threads)
    lengths = np.sqrt(np.diag(gram))
    if not lengths.any():
        return Basis(np.empty((len(snapshots), 0)), lengths)
    scale = 1 / np.where(normalise & (lengths > 0), lengths, 1)
    values, right = np.linalg.eigh(gram * scale * scale[:, None])
    values, right = np.maximum(values[::-1], 0), right[:, ::-1]
    left_out = np.cumsum(values[::-1])[::-1]
    needed = (left_out > (1 - energy) * left_out[0]) & (values > _NOISE * values[0])
    rank = int(np.clip(needed.sum(), 1, most))
    weights = scale[:, None] * right[:, :rank] / np.sqrt(values[:rank])
    vectors = _core.combine(snapshots, weights, threads)
    if square and values[rank - 1] < _SKEW * values[0]:
        triangle = np.linalg.cholesky(_core.gram(vectors, threads)).T
        vectors = _core.combine(vectors, np.linalg.inv(triangle), threads)
    return Basis(vectors, np.sqrt(values))
