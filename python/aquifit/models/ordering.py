"""The order in which the unknowns are eliminated."""

import numpy as np
from numpy.typing import NDArray

from .. import _core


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
