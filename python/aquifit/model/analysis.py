"""What is worked out once from the pattern of a model's matrix: how its systems are solved."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._util.resources import Resources

# A factorisation pays while it takes fewer operations than this, for each unknown and solution.
_WORTH_FACTORISING = 4e4
# The ordering costs about so many time steps by multigrid. For few unknowns that is little time.
_ORDERING_COST, _FEW_UNKNOWNS = 8, 50_000


class Analysis:
    def __init__(self, pattern: _core.Pattern) -> None:
        self._pattern = pattern

    @cached_property
    def _symbolic(self) -> _core.Symbolic:
        return _core.Symbolic(self._pattern, fill_reducing_order(self._pattern))

    @cached_property
    def _cut(self) -> int:
        return self._pattern.widest_level()

    def symbolic(
        self, resources: Resources, solutions: int = 1, steps: float = math.inf
    ) -> _core.Symbolic | None:
        """Return the symbolic factorisation, or None where multigrid is to be used.

        The ordering is itself costly, so the choice rests on the counts of nested dissection for a
        grid that is cut by w unknowns (George 1973, SIAM J. Numer. Anal. 10).
        """
        if resources.solver != "auto":
            return self._symbolic if resources.solver == "direct" else None
        size = self._pattern.size
        if size > _FEW_UNKNOWNS and steps < _ORDERING_COST:
            return None
        cheap = 10 * self._cut**3 <= _WORTH_FACTORISING * size * solutions
        return self._if_it_fits(resources.memory) if cheap else None

    def reserve(self, resources: Resources) -> Callable[[], _core.Symbolic | None] | None:
        """Return what the core calls if multigrid stalls, or None if the user chose the solver."""
        return partial(self._if_it_fits, resources.memory) if resources.solver == "auto" else None

    def _if_it_fits(self, memory: float) -> _core.Symbolic | None:
        entries = 2 * self._pattern.size * math.log2(self._cut + 1) + 18 * self._cut**2
        return self._symbolic if 16 * entries <= memory / 2 else None


def fill_reducing_order(pattern: _core.Pattern) -> NDArray[np.int32]:
    """Return the unknowns in the order of a nested dissection by METIS."""
    import pymetis

    start, columns = pattern.indptr, pattern.indices
    size = len(start) - 1
    neighbours = columns[columns != np.repeat(np.arange(size), np.diff(start))]
    if len(neighbours) == 0:
        return np.arange(size, dtype=np.int32)
    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(
        (start - np.arange(size + 1)).astype(index), neighbours.astype(index)
    )
    order, _ = pymetis.nested_dissection(graph)
    return np.asarray(order, dtype=np.int32)
