"""The times of a section.

Two that differ by rounding alone, as 4.2 * 3600 and 15120 may, are taken as one. A step between
them would have rates made of rounding errors.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, as_vector, require_positive
from ..errors import InputError

SAME_TIME = 1e-12  # as a share of the time
_MOST_STEPS = 10**7


def checked_times(values: ArrayLike, what: str) -> Floats:
    times = as_vector(values, what)
    if not (len(times) and times[0] >= 0 and 0 < times[-1] < np.inf and (np.diff(times) > 0).all()):
        raise InputError(f"{what} must ascend, from 0 or later, to a finite end above 0.")
    return times


def checked_steps(values: ArrayLike | None, end: float, max_step: float | None) -> Floats | None:
    if max_step is not None:
        require_positive(max_step, "max_step")
        if end > _MOST_STEPS * max_step:
            raise InputError(f"A max_step of {max_step:g} takes over {_MOST_STEPS:,} steps.")
    if values is None:
        return None
    if max_step is not None:
        raise InputError("max_step is for steps that adapt. Give either it or step_times.")
    times = checked_times(values, "step_times")
    if times[-1] < end * (1 - SAME_TIME):
        raise InputError(f"step_times end at {times[-1]:g}, but must reach the last time, {end:g}.")
    return times


def snapped(times: Floats, others: Floats) -> Floats:
    """Return the times, with each that is the same as one of the others replaced by that."""
    nearest = others[np.searchsorted(others[:-1], times * (1 - SAME_TIME))]
    return np.where(np.abs(nearest - times) <= SAME_TIME * times, nearest, times)


def period_starts(changes: Floats, times: Floats) -> Floats:
    """Return the starts of the periods, which are whenever a boundary changes."""
    starts = np.unique(snapped(changes, times))
    return starts[(np.diff(starts, prepend=-1) > SAME_TIME * starts) & (starts < times[-1])]
