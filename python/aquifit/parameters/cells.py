"""A parameter for each cell."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._util.arrays import require_positive
from ..model.description import ones_at
from .group import Eligible, Group, Spread, difference_precision


@dataclass(frozen=True, eq=False)
class Cells(Group):
    """A parameter for each cell that holds a value of the target, named by layer, row and column.

    >>> aquifit.Cells("k", target="k", prior_sigma=5, difference_sigma=0.2)

    It takes the keywords of `Group`: layers, periods, per_period, initial, bounds, prior_sigma.

    Attributes:
        difference_sigma: the prior's standard deviation of the difference of ln(multiplier)
            between neighbours in a layer. The smaller, the smoother the result.
    """

    _: KW_ONLY
    difference_sigma: float | None = None

    def spread(self, ground: Eligible) -> Spread:
        grid = ground.model.grid
        used = np.zeros(grid.size + 1, bool)
        for cells in ground.cells.values():
            used[cells] = True
        own = np.flatnonzero((used & ground.chosen)[:-1])
        by_cell = ones_at(own, np.arange(len(own)), (grid.size + 1, len(own)))
        indices = np.add(np.unravel_index(grid.nodes[own], grid.shape), 1).T.tolist()
        precision = None
        if self.difference_sigma is not None:
            require_positive(self.difference_sigma, "difference_sigma")
            links = grid.connections
            joined = ~links.vertical & np.isin(links.first, own) & np.isin(links.second, own)
            first, second = (np.searchsorted(own, c[joined]) for c in (links.first, links.second))
            precision = difference_precision(first, second, len(own), self.difference_sigma)
        return Spread(
            [":".join(map(str, each)) for each in indices],
            {period: by_cell[cells] for period, cells in ground.cells.items()},
            precision,
        )
