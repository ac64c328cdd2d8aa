"""The heads of many cells at one time, in the place of a Observer's observations."""

import numpy as np

from .._util.arrays import Floats, Ints, is_number
from ..errors import InputError
from ..model.engine import Samples
from ..model.model import Model
from .observer import Differentiate
from .times import bracket


class HeadField:
    """A dry cell gives NaN. `cells` are those that `jacobian` has rows for."""

    def __init__(self, model: Model, time: float | None) -> None:
        end = model.timing.end[-1]
        time = end if time is None else time
        if not (is_number(time) and 0 <= time <= end * (1 + 1e-7)):
            raise InputError(f"time must lie in the simulation, from 0 to {end:.9g}, not {time!r}.")
        when = bracket(np.array([time], float), np.array([True]), model.timing)
        self._rows = np.r_[when.earlier, when.later]
        self._shares = np.r_[1 - when.share, when.share]
        self.steps, self.flows = max(int(when.later[0]), 1), ()
        self.watched: Ints = np.arange(model.grid.size)
        self.cells: Ints = self.watched

    def predict(self, results: Floats) -> Floats:
        return self._shares @ results[self._rows]

    def jacobian(self, results: Floats, differentiate: Differentiate) -> Floats:
        wet = ~np.isnan(self.predict(results)[self.cells])
        # No parameter changes the initial heads.
        output, end = np.nonzero(wet[:, None] & (self._shares > 0) & (self._rows > 0))
        terms = output, self._rows[end] - 1, self.cells[output], self._shares[end]
        return differentiate(Samples(len(self.cells), *terms))
