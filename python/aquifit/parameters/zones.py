"""Groups of parameters that each act on a zone of the model."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.description import ones_at
from .group import Eligible, Group, Spread
from .zone_arrays import zones_by_cell

KEYWORDS = ("boundnames", "layers", "wells")


@dataclass(frozen=True, eq=False)
class Zones(Group):
    """Parameters that multiply a model's values, or are added to an elevation, zone by zone.

    >>> aquifit.Zones("k", target="k", zones="zones.txt", bounds=(0.01, 100), prior_sigma=0.7)
    >>> aquifit.Zones("recharge", target="rch.recharge", per_period=True)

    It takes the keywords of `Group`: layers, periods, per_period, initial, bounds, prior_sigma.

    Attributes:
        zones: whole numbers for one layer or for all, or a file of them; "boundnames"; "layers";
            "wells" for the cells nearest each observation well in its layer; or None for one
            parameter. Zone 0 is left alone.
    """

    zones: Any = None

    def spread(self, ground: Eligible) -> Spread:
        labels = self._labels(ground)
        found = {label for each in labels.values() for label in np.unique(each).tolist()} - {0, ""}
        zones = sorted(found, key=_natural_order)
        number = {zone: i for i, zone in enumerate(zones)}
        weights = {}
        for period, each in labels.items():
            present, inverse = np.unique(each, return_inverse=True)
            parameters = np.array([number.get(zone, -1) for zone in present.tolist()], int)[inverse]
            rows = np.flatnonzero(parameters >= 0)
            weights[period] = ones_at(rows, parameters[rows], (len(each), len(zones)))
        return Spread(["" if self.zones is None else str(zone) for zone in zones], weights)

    def _labels(self, eligible: Eligible) -> dict[int, Any]:
        """Return the zone of each value. 0 and "" are no zone."""
        grid, chosen = eligible.model.grid, eligible.chosen
        keyword = self.zones.lower() if isinstance(self.zones, str) else None
        if keyword == "boundnames":
            labels = {}
            for period, names in eligible.boundnames.items():
                if names is None:
                    raise InputError(f'zones is "boundnames", but {self.target} has no BOUNDNAMES.')
                labels[period] = np.where(chosen[eligible.cells[period]], names, "")
            return labels
        if keyword == "wells":
            zone = np.where(chosen, np.r_[eligible.nearest_wells(), [""]], "")
        elif keyword == "layers":
            zone = chosen * np.r_[grid.layer_of(np.arange(grid.size)), 0]
        else:
            zone = chosen * (1 if self.zones is None else np.r_[zones_by_cell(self.zones, grid), 0])
        return {period: zone[cells] for period, cells in eligible.cells.items()}


def _natural_order(zone: int | str) -> list[int | str]:
    """Sort reach2 before reach10."""
    parts = re.split("([0-9]+)", str(zone))
    return [*(int(part) if i % 2 else part for i, part in enumerate(parts)), -1, str(zone)]
