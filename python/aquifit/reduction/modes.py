"""M dx/dt + K x = f, uncoupled by the eigenvectors of the two symmetric matrices.

Each mode obeys capacity dz/dt + leakance z = load, so a step of any length costs a few operations.
"""

import numpy as np

from .. import _core
from ..arrays import Floats
from ..errors import ConvergenceError

_SMALLEST = 1e-15  # leakance: it is found beside 1, and so is rounded by about this


class Modes:
    def __init__(
        self, conduction: Floats, storage: Floats, rate: Floats, exponential: bool = False
    ) -> None:
        """`rate` is 1 / the length of each step, or 0 where that is steady. With `exponential` the
        steps are exact for loads that are constant within each; without, they are implicit.
        """
        from scipy.linalg import eigh

        # K is singular in a closed basin, and M in a steady one. This sum of them is neither.
        shift = rate.min()
        try:
            capacity, self.shapes = eigh(storage, conduction + shift * storage)
        except ValueError:
            raise ConvergenceError("The reduced equations are singular.") from None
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
        """From f to z, both as steps by sides by unknowns. x is `shapes` times z."""
        amplitudes = np.tensordot(loads, self.shapes, 1)
        _core.step_modes(self._decay, self._gain, amplitudes)
        return amplitudes
