"""How uncertain the head of every cell is: the diagonal of S C S', where S = d heads / d values."""

import logging
from collections.abc import Iterator

import numpy as np

from .._util.arrays import Bools, Floats, require_count
from ..engines.definition import Definition
from ..errors import InputError
from ..observations.field import HeadField
from .covariance import Covariance

log = logging.getLogger("aquifit")
_AT_ONCE = 5 * 10**7  # entries of S
_MOST_EXACT, _DRAWS = 10**9, 200


class HeadMaps:
    def __init__(
        self,
        definition: Definition,
        values: Floats,
        magnitude: Floats,
        free: Bools,
        time: float | None,
    ) -> None:
        forward = definition.forward.full
        if not (forward.gives_heads and forward.adjusted):
            raise InputError("Maps of heads need a problem with one MODFLOW model.")
        self.grid, self._exact = forward.adjusted.model.grid, forward.cheap_gradients
        self._field = HeadField(forward.adjusted.model, time)
        self._forward = forward.watching(self._field)
        self._values, self._magnitude, self._free = values, magnitude, free
        self._heads = self._forward.predict(values)

    def moments(
        self, covariance: Covariance, direction: Floats | None, draws: int | None, seed: int
    ) -> tuple[Floats, Floats]:
        """Return the variance of each cell's head, and its derivative along a direction."""
        if draws is None and self.grid.size * len(self._values) > _MOST_EXACT:
            draws = _DRAWS
            log.warning(
                "With so many cells and parameters, the standard deviations of heads are estimated "
                "from %d random draws, to about %.0f %%. The argument draws sets their number.",
                draws,
                100 / np.sqrt(2 * draws),
            )
        variance, slope = np.zeros((2, self.grid.size))
        if draws is None:
            for rows in self._sensitivities():
                variance[self._field.cells] = covariance.variance(rows)
                if direction is not None:
                    slope[self._field.cells] = rows @ direction
        else:
            require_count(draws, "draws", 2)
            if covariance.open_directions:
                raise InputError("Draws need finite uncertainties. Give every group a prior_sigma.")
            random = np.random.default_rng(seed)
            for first in range(0, draws, 32):
                for draw in covariance.draw(random, min(32, draws - first)).T:
                    variance += self._difference(draw) ** 2 / draws
            if direction is not None:
                slope = self._difference(direction)
        return np.where(np.isnan(self._heads), np.nan, variance), slope

    def _sensitivities(self) -> Iterator[Floats]:
        """Yield the derivatives of the heads.

        Differences give all cells for the price of one, so only sweeps go by parts.
        """
        count = _AT_ONCE // len(self._values) + 1 if self._exact else self.grid.size
        for first in range(0, self.grid.size, count):
            self._field.cells = self._field.watched[first : first + count]
            yield np.nan_to_num(self._forward.jacobian(self._values)[:, self._free], copy=False)

    def _difference(self, direction: Floats) -> Floats:
        longest = np.abs(direction / self._magnitude[self._free]).max(initial=0) or 1
        step, moved = 3 * np.sqrt(self._forward.tolerance) / longest, self._values.copy()
        moved[self._free] += step * direction
        return (self._forward.predict(moved, nearby=True) - self._heads) / step
