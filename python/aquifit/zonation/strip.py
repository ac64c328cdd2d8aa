"""A strip of unconfined aquifer with zones of conductivity, solved in closed form."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util.arrays import Floats, as_vector, is_number
from ..errors import InputError


@dataclass(frozen=True)
class Strip:
    """Steady Dupuit flow from x = 0 to x = `length`, over a level base.

    Attributes:
        left, right: the heads at the two ends, above the base.
        recharge: per unit area, in the units of K. It is negative for a loss.
    """

    length: float
    left: float
    right: float
    recharge: float = 0.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(Strip)):
            value = getattr(self, name)
            if not (is_number(value) and np.isfinite(float(value))):
                raise InputError(f"{name} must be a finite number, not {value!r}.")
            object.__setattr__(self, name, float(value))
        if self.length <= 0:
            raise InputError(f"length must be above 0, not {self.length:g}.")
        if min(self.left, self.right) < 0:
            raise InputError("left and right are heads above the aquifer's base, so at least 0.")

    def heads(self, x: ArrayLike, k: ArrayLike, edges: ArrayLike = ()) -> Floats:
        """Return the heads at x, in its shape. `edges` are the len(k) - 1 inner boundaries.

        >>> aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
        >>> aquifer.heads([250, 500, 750], k=[20, 200], edges=[400])
        """
        return self._solve(x, k, edges)[0]

    def flow(self, x: ArrayLike, k: ArrayLike, edges: ArrayLike = ()) -> Floats:
        """Return the flow per unit width at x, which is positive towards the right end.

        >>> aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
        >>> aquifer.flow([0, 1000], k=[20, 200], edges=[400])
        """
        return self._solve(x, k, edges)[1] + self.recharge * np.asarray(x, float)

    def inside(self, x: ArrayLike, what: str) -> Floats:
        """Return positions as an array, or raise InputError if one lies outside the aquifer."""
        places = as_vector(x, f"The position of each {what}")
        if (outside := (places < 0) | (places > self.length)).any():
            raise InputError(
                f"The {what} at x = {places[outside][0]:g} lies outside the aquifer, "
                f"which runs from 0 to {self.length:g}."
            )
        return places

    def packed(self) -> Floats:
        """Return the structure as the core takes it."""
        return np.array([self.length, self.left, self.right, self.recharge])

    def _solve(self, x: ArrayLike, k: ArrayLike, edges: ArrayLike) -> tuple[Floats, float]:
        """Return the heads, and the flow at x = 0."""
        shaped = np.asarray(x, dtype=None if isinstance(x, np.ndarray) else object)
        places = self.inside(shaped.ravel(), "point")
        k, edges = as_vector(k, "k"), self.inside(edges, "edge")
        if not (len(k) and np.isfinite(k).all() and (k > 0).all()):
            raise InputError(f"k must hold a finite value above 0 for each zone, not {k.tolist()}.")
        if len(edges) != len(k) - 1:
            raise InputError(
                f"edges are the boundaries between the zones: {len(k) - 1} for {len(k)} values "
                f"of k, not {len(edges)}."
            )
        if (np.diff(np.r_[0, edges, self.length]) <= 0).any():
            raise InputError(
                f"edges must be in increasing order, between 0 and {self.length:g}, "
                f"not {edges.tolist()}."
            )
        heads, inflow, dry = _core.zoned_heads(self.packed(), places, k, edges)
        if dry:
            raise InputError(
                f"These values make h squared negative near x = {-inflow / self.recharge:g}: the "
                f"aquifer runs dry. It needs a higher k, or less loss than {-self.recharge:g}."
            )
        if not (np.isfinite(heads).all() and np.isfinite(inflow)):
            raise InputError(f"The heads overflow with k = {k.tolist()}.")
        return heads.reshape(shaped.shape)[()], inflow
