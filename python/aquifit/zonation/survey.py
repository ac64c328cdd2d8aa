"""The measurements along a strip, checked and weighted.

A *structure* of n zones is the vector of their n values of ln K, then their n - 1 inner edges.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util.arrays import Floats, Ints, as_vector, is_number
from ..errors import InputError
from .strip import Strip


@dataclass(frozen=True, eq=False)
class Candidate:
    structure: Floats
    phi: float

    @property
    def zones(self) -> int:
        return (len(self.structure) + 1) // 2

    @property
    def log_k(self) -> Floats:
        return self.structure[: self.zones]

    @property
    def edges(self) -> Floats:
        return self.structure[self.zones :]


@dataclass(frozen=True, eq=False)
class Survey:
    strip: Strip
    x: Floats  # in order
    heads: Floats
    sigma: Floats
    exact: bool  # whether sigma is only the rounding of the heads
    flows: Floats  # rows of x, value and weight
    known: Floats  # the same, of ln K
    bounds: Floats  # of ln K

    @classmethod
    def of(
        cls,
        strip: Strip,
        x: ArrayLike,
        heads: ArrayLike,
        sigma: ArrayLike | None,
        flow: Mapping[float, float] | None,
        known_k: Mapping[float, float] | None,
        scale_error: float,
        bounds: Any,
    ) -> "Survey":
        x = strip.inside(x, "well")
        heads = as_vector(heads, "heads, one for each x,", len(x))
        if (wrong := ~((heads > 0) & np.isfinite(heads))).any():
            raise InputError(
                f"The head at x = {x[wrong][0]:g} is {heads[wrong][0]:g}. Heads are measured from "
                "the aquifer's base, so they must be finite and above 0."
            )
        errors = as_vector(_rounding(heads) if sigma is None else sigma, "sigma", len(x), True)
        if not ((errors > 0) & np.isfinite(errors)).all():
            raise InputError("sigma must be finite and above 0. Omit it for exact heads.")
        if not (is_number(scale_error) and 0 < scale_error < np.inf):
            raise InputError(f"scale_error must be above 0, not {scale_error!r}.")
        limits = as_vector(bounds, "bounds", 2)
        if not 0 < limits[0] < limits[1] < np.inf:
            raise InputError(f"bounds must be the lowest and highest K, above 0, not {bounds!r}.")

        at, q = _by_position(strip, flow, "flow")
        # A flow of 0, at a divide, has no size of its own to take a share of.
        size = np.maximum(np.abs(q), 0.01 * abs(strip.recharge) * strip.length)
        if not size.all():
            raise InputError("Without recharge, a flow of 0 says nothing about K.")
        where, k = _by_position(strip, known_k, "known_k")
        if ((k < limits[0]) | (k > limits[1])).any():
            raise InputError(f"known_k must lie within the bounds of K, {limits.tolist()}.")
        flows = np.c_[at, q, 1 / (scale_error * size)]
        known = np.c_[where, np.log(k), np.full(len(k), 1 / scale_error)]
        i = np.argsort(x, kind="stable")
        return cls(strip, x[i], heads[i], errors[i], sigma is None, flows, known, np.log(limits))

    def with_noise(self, sigma: float) -> "Survey":
        return replace(self, sigma=np.full(len(self.x), sigma), exact=False)

    @cached_property
    def core(self) -> _core.Survey:
        heads = np.c_[self.x, self.heads, 1 / self.sigma].ravel()
        rest = self.flows.ravel(), self.known.ravel()
        return _core.Survey(self.strip.packed(), heads, *rest, *self.bounds)

    @cached_property
    def stations(self) -> Floats:
        """The two ends, and each place between them that has a well."""
        return np.unique(np.r_[0, self.x, self.strip.length])

    @property
    def wells(self) -> int:
        return len(self.stations) - 2

    @property
    def size(self) -> int:
        return len(self.x) + len(self.flows) + len(self.known)

    @property
    def scale_free(self) -> bool:
        """Whether a common factor on K changes nothing that was measured."""
        return self.strip.recharge == 0 and self.size == len(self.x)

    @property
    def typical_k(self) -> float:
        """The K at which recharge would raise a mound about as high as the heads vary."""
        spread = np.ptp(np.r_[self.strip.left, self.heads, self.strip.right] ** 2)
        k = abs(self.strip.recharge) * self.strip.length**2 / spread if spread else 0
        return float(np.clip(k or 1.0, *np.exp(self.bounds)))

    def fits_exactly(self, candidate: Candidate) -> bool:
        # No rounding error exceeds the root of 3 standard deviations.
        return self.exact and candidate.phi <= 3 * self.size

    def wells_by_zone(self, candidate: Candidate) -> Ints:
        zone = np.searchsorted(candidate.edges, self.stations[1:-1])
        return np.bincount(zone, minlength=candidate.zones)

    def support(self, candidate: Candidate) -> int:
        """Count the zones that hold a pair of wells, which measures their gradient."""
        return int((self.wells_by_zone(candidate) >= 2).sum())

    def inflow(self, candidate: Candidate) -> float:
        k, none = np.exp(candidate.log_k), np.empty(0)
        return _core.zoned_heads(self.strip.packed(), none, k, candidate.edges)[1]

    def polished(self, structure: Floats, held: int = -1, enough: float = 1e-4) -> Candidate:
        return Candidate(*self.core.polish(structure, held, enough))


def _rounding(heads: Floats) -> float:
    """Return the standard deviation of the error that the last digit of the heads implies."""
    largest = heads.max(initial=1e-300)
    steps = [1e-11 * largest]  # what the arithmetic itself is trusted to
    steps += [10.0**-digits for digits in range(13) if (np.round(heads, digits) == heads).all()]
    if (heads.astype(np.float32) == heads).all():
        steps.append(float(np.spacing(np.float32(largest))))
    return max(steps) / 12**0.5


def _by_position(strip: Strip, values: Any, what: str) -> tuple[Floats, Floats]:
    try:
        pairs = {} if values is None else dict(values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must map positions to values, as in {{500: 2.5}}.") from None
    measured = as_vector(list(pairs.values()), what)
    if not np.isfinite(measured).all():
        raise InputError(f"{what} must be finite.")
    return strip.inside(list(pairs), what), measured
