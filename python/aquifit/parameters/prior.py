"""What is known of the parameters before the measurements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util.arrays import Bools, Floats
from .._util.definite import Definite, Sparse, submatrix
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Prior:
    """Normal in the estimated values u: phi_prior = (u - mean)' precision (u - mean)."""

    mean: Floats
    precision: Sparse

    def phi(self, values: Floats) -> float:
        """Return phi_prior."""
        return max(float((values - self.mean) @ self.gradient(values)) / 2, 0.0)

    def gradient(self, values: Floats) -> Floats:
        """Return the gradient of phi_prior."""
        return 2 * (self.precision @ (values - self.mean))

    def pull(self, values: Floats) -> Floats:
        """Return half the gradient. This is a released name, which users' methods call."""
        return self.gradient(values) / 2

    def weighted(self, weight: float) -> "Prior":
        return Prior(self.mean, self.precision * weight)

    @property
    def given(self) -> Bools:
        """Which parameters have a prior. The others have a flat one."""
        return self.precision.diagonal() > 0

    @cached_property
    def _factor(self) -> Definite:
        try:
            return Definite(submatrix(self.precision, self.given))
        except np.linalg.LinAlgError:
            raise InputError(
                "A prior on differences alone leaves their common level open. Give the group a "
                "prior_sigma too."
            ) from None

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Return a draw in each row, whatever the bounds. It is NaN where no prior is given."""
        draws, given = np.full((count, len(self.mean)), np.nan), self.given
        normal = random.standard_normal((count, given.sum()))
        draws[:, given] = self.mean[given] + self._factor.correlate(normal.T).T
        return draws

    def __reduce__(self) -> tuple[type, tuple[Floats, Sparse]]:
        return Prior, (self.mean, self.precision)
