"""Two ways to take M dx/dt + K x = f through time from x = 0, for small symmetric matrices.

`rate` is 1 / the length of each step, or 0 where that is steady.
"""

from itertools import pairwise

import numpy as np

from ... import _core
from ..._util.arrays import Floats
from ...errors import ConvergenceError

_SINGULAR = "The reduced equations are singular."
_SMALLEST = 1e-15  # leakance: it is found beside 1, and so is rounded by about this


def step_implicitly(conduction: Floats, storage: Floats, rate: Floats, loads: Floats) -> Floats:
    """Return x by step. It takes a factorisation for each run of equal steps."""
    from scipy.linalg.lapack import dpotrf, dpotri

    states = np.zeros((len(rate) + 1, len(storage)))
    for first, end in pairwise([0, *np.flatnonzero(np.diff(rate)) + 1, len(rate)]):
        holding = rate[first] * storage
        factor, failed = dpotrf((conduction + holding).T, lower=True, overwrite_a=True)
        if failed:
            raise ConvergenceError(_SINGULAR)
        half = dpotri(factor, lower=True, overwrite_c=True)[0]
        inverse = half + half.T
        np.fill_diagonal(inverse, half.diagonal())
        states[first + 1 : end + 1] = loads[first:end] @ inverse
        _core.step_dense(inverse @ holding, states[first : end + 1])
    return states[1:]


class Modes:
    """The eigenvectors uncouple the equations into capacity dz/dt + leakance z = load. Then a step
    of any length, or with any number of right-hand sides, costs a few operations for each mode.
    """

    def __init__(
        self, conduction: Floats, storage: Floats, rate: Floats, exponential: bool = False
    ) -> None:
        """Find the modes. `exponential` steps are exact for loads that are constant within each."""
        from scipy.linalg import eigh

        # K is singular in a closed basin, and M in a steady one. This sum of them is neither.
        shift = rate.min()
        try:
            capacity, self.shapes = eigh(storage, conduction + shift * storage)
        except ValueError:
            raise ConvergenceError(_SINGULAR) from None
        leakance = np.maximum(1 - shift * capacity, _SMALLEST)
        holding = rate[:, None] * np.abs(capacity)
        if exponential:
            with np.errstate(divide="ignore", over="ignore"):
                lost = -np.expm1(-leakance / holding)
            self._decay, self._gain = 1 - lost, lost / leakance
        else:
            self._gain = 1 / (leakance + holding)
            self._decay = holding * self._gain

    def step(self, loads: Floats) -> Floats:
        """Step from f to z, both as steps by right-hand sides by unknowns.

        x is `shapes` times z.
        """
        amplitudes = np.tensordot(loads, self.shapes, 1)
        _core.step_modes(self._decay, self._gain, amplitudes)
        return amplitudes
