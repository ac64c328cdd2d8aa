"""Parameters at points, with kriging between them."""

import logging
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints, require_count, require_positive, require_switch
from .._util.definite import Sparse, assembled
from ..errors import InputError
from ..soil.section import AnyModel
from .group import Eligible, Group, Spread, difference_precision, eligible_values
from .kriging import duplicate, kriging_weights
from .placement import Points, points_at_spacing, points_from_table
from .point_covariance import inverse_covariance
from .targets import find_target
from .variogram import Variogram
from .zone_arrays import zones_by_cell

log = logging.getLogger("aquifit")
_NEIGHBOURS_OF_A_POINT = 4


@dataclass(frozen=True, eq=False)
class _Region:
    """One zone of one layer. Nothing is interpolated across its edge."""

    cells: Ints
    centres: Floats  # of its cells
    points: Ints
    places: Floats  # of its points
    variogram: Variogram


@dataclass(frozen=True, eq=False)
class PilotPoints(Group):
    """Multipliers at points, whose logarithms are kriged to the cells of their layer and zone.

    >>> aquifit.PilotPoints("k", target="k", spacing=500, prior_sigma=1.0)
    >>> points, variogram = [(500, 500), (1500, 1500), (2500, 500)], aquifit.Variogram(range=2000)
    >>> aquifit.PilotPoints("k", "k", points, variogram=variogram, covariance_prior=True)

    It takes the keywords of `Group`: layers, periods, per_period, initial, bounds, prior_sigma.

    Attributes:
        points: a file or DataFrame with x and y, and optionally layer, zone and name; or rows of
            x, y and optionally layer. A point without a layer stands in each.
        spacing: instead of `points`, place them about this far apart, in active cells.
        zones: whole numbers for one layer or for all, or a file of them. Zone 0 is left alone.
        variogram: by default exponential, with a range of three times the points' spacing.
        kriging: "ordinary", or "simple", which tends to a multiplier of 1 far from the points.
        neighbours: the number of nearest points that a cell's value comes from.
        difference_sigma: the prior's standard deviation of the difference of ln(multiplier)
            between a point and each of its four nearest.
        covariance_prior: whether the variogram gives the points' prior covariance.
        covariance_neighbours: if given, that covariance is approximated from so many neighbours of
            each point. With thousands of points in a layer, 30 saves much time and memory.
    """

    points: Any = None
    _: KW_ONLY
    spacing: float | None = None
    zones: Any = None
    variogram: Variogram | None = None
    kriging: str = "ordinary"
    neighbours: int = 12
    difference_sigma: float | None = None
    covariance_prior: bool = False
    covariance_neighbours: int | None = None

    def locations(self, model: AnyModel) -> Any:
        """Return a DataFrame of the points' x, y, layer and zone, by the parameters' names."""
        import pandas as pd

        points = self._place(self._ground(model))[0]
        x, y = points.places.T
        names = pd.Index([f"{self.name}:{label}" for label in points.labels], name="name")
        return pd.DataFrame({"x": x, "y": y, "layer": points.layer, "zone": points.zone}, names)

    def kriging_variance(self, model: AnyModel) -> Floats:
        """Return that of ln(multiplier), in the grid's shape; NaN where the points do not act."""
        variance = np.full(model.grid.size, np.nan)
        for region, _, found in self._krige(self._place(self._ground(model))[1]):
            variance[region.cells] = found
        return model.grid.expand(variance)

    def spread(self, ground: Eligible) -> Spread:
        points, regions = self._place(ground)
        if not regions:
            return Spread([], {})
        cells, own = ([getattr(region, n) for region in regions] for n in ("cells", "points"))
        count, weights = len(points.labels), [w for _, w, _ in self._krige(regions, ground.threads)]
        by_cell = assembled(weights, cells, own, (ground.model.grid.size + 1, count))
        return Spread(
            points.labels,
            {period: by_cell[each] for period, each in ground.cells.items()},
            assembled([self._precision(region) for region in regions], own, own, (count, count)),
        )

    def _ground(self, model: AnyModel) -> Eligible:
        return eligible_values(self, find_target(self.target, model), model, lambda: np.empty(0))

    def _place(self, eligible: Eligible) -> tuple[Points, list[_Region]]:
        self._check()
        grid = eligible.model.grid
        if (centres := grid.centres()) is None:
            raise InputError("pilot points need coordinates. Give the DISU package a CELL2D block.")
        zone = np.zeros(grid.size + 1, int)
        zone[np.concatenate(list(eligible.cells.values()))] = 1
        all_zones = (
            np.ones(grid.size, int) if self.zones is None else zones_by_cell(self.zones, grid)
        )
        zone, layer = (zone * eligible.chosen)[:-1] * all_zones, grid.layer_of(np.arange(grid.size))
        if self.spacing is not None:
            points = points_at_spacing(centres, layer, zone, self.spacing)
        else:
            zoned = None if self.zones is None else all_zones
            points = points_from_table(self.points, grid, np.unique(layer[zone > 0]), zoned)

        regions, used = [], np.zeros(len(points.labels), bool)
        acting = np.flatnonzero(zone > 0)
        acting = acting[np.lexsort((zone[acting], layer[acting]))]
        firsts = np.flatnonzero(
            np.diff(layer[acting], prepend=0) | np.diff(zone[acting], prepend=0)
        )
        for cells in np.split(acting, firsts)[1:]:
            number, each = layer[cells[0]], zone[cells[0]]
            own = np.flatnonzero((points.layer == number) & (points.zone == each))
            where = f"layer {number}" + f", zone {each}" * (self.zones is not None)
            if not len(own):
                log.warning(
                    "'%s' has no pilot point in %s, which stays as it is.", self.name, where
                )
                continue
            if pair := duplicate(places := points.places[own]):
                first, second = (points.labels[own[i]] for i in pair)
                raise InputError(f"the points {first} and {second} lie at one place in {where}.")
            at, used[own] = centres[cells], True
            regions.append(_Region(cells, at, own, places, self._variogram(places, at)))
        if not used.all():
            raise InputError(
                f"the point {points.labels[used.argmin()]} lies in a zone or layer that the group "
                "leaves alone. Remove it, or change zones or layers."
            )
        return points, regions

    def _check(self) -> None:
        if (self.points is None) == (self.spacing is None):
            raise InputError("pilot points need either a table of points or a spacing.")
        for name in ("spacing", "difference_sigma"):
            if getattr(self, name) is not None:
                require_positive(getattr(self, name), name)
        require_switch(self.covariance_prior, "covariance_prior")
        if not isinstance(self.variogram, Variogram | None):
            raise InputError(f"variogram must be an aquifit.Variogram, not {self.variogram!r}.")
        if self.covariance_neighbours is not None:
            require_count(self.covariance_neighbours, "covariance_neighbours", 1)
            if not self.covariance_prior:
                raise InputError("covariance_neighbours needs covariance_prior = true.")
        if self.covariance_prior and self.variogram is None:
            raise InputError("a covariance prior needs a variogram, with its range and variance.")

    def _variogram(self, places: Floats, centres: Floats) -> Variogram:
        from scipy.spatial import KDTree

        if self.variogram:
            return self.variogram
        if len(places) == 1:
            return Variogram(range=float(np.ptp(centres, axis=0).max()) or 1.0)
        return Variogram(range=3 * (self.spacing or KDTree(places).query(places, [2])[0].mean()))

    def _krige(
        self, regions: list[_Region], threads: int = 1
    ) -> Iterator[tuple[_Region, Sparse, Floats]]:
        for region in regions:
            settings = region.variogram, self.kriging, self.neighbours, threads
            yield region, *kriging_weights(region.places, region.centres, *settings)

    def _precision(self, region: _Region) -> Sparse:
        from scipy.sparse import csr_array
        from scipy.spatial import KDTree

        count, variogram = len(region.points), region.variogram
        places, precision = variogram.isotropic(region.places), csr_array((count, count))
        if self.difference_sigma is not None and count > 1:
            ranks = np.arange(2, min(_NEIGHBOURS_OF_A_POINT + 1, count) + 1)
            others = KDTree(places).query(places, ranks)[1].ravel()
            pairs = np.unique(np.sort([np.repeat(np.arange(count), len(ranks)), others], 0), axis=1)
            precision = difference_precision(pairs[0], pairs[1], count, self.difference_sigma)
        if self.covariance_prior:
            inverse = inverse_covariance(places, variogram, self.covariance_neighbours)
            precision = precision + inverse if precision.nnz else inverse
        return precision
