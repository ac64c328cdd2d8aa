"""The zones that refinement found in a MODFLOW model."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..io.output_files import write_table
from ..io.output_folder import staged
from ..model.grid import Grid
from ..parameters import Zones
from ..problem import Problem
from ..results import Fit
from ..results.fit import result_files
from .figures import new_figure, saved
from .frame import layers_of, plan_of
from .growth import Growth


class Refined:
    """The zones that `refine_zones` found, and the calibration with them.

    Attributes:
        zones: the zone array, in the grid's shape. It is 0 where the group does not act.
        count: the number of zones.
        group: the `Zones` with that array.
        problem, fit: the calibration with those zones. The refined group's parameters come first.
        steps: of the `search` that won: a row for each `change`, with the `zones`, `unknowns`,
            `phi` and `bic` after it, and whether it was `kept`.
        warnings: sentences on what deserves a second look.
    """

    FILES = ("zones.txt", "steps.csv", "zones.png")

    def __init__(
        self,
        grid: Grid,
        group: Zones,
        problem: Problem,
        fit: Fit,
        growth: Growth,
        trust_sigma: bool,
        inputs: list[Path],
    ) -> None:
        self.group, self.problem, self.fit = group, problem, fit
        self.zones, self.count = group.zones, int(group.zones.max())
        self.steps, self._grid, self._inputs = pd.DataFrame(growth.steps), grid, inputs
        self.warnings = []
        if growth.limited:
            self.warnings.append("It has as many zones as max_zones allows. More may fit better.")
        measurements = int((fit.residuals["weight"] > 0).sum())
        spare = max(measurements - growth.steps[-1]["unknowns"], 1)
        if trust_sigma and chdtrc(spare, fit.phi) < 1e-3:
            self.warnings.append(
                f"phi is {fit.phi:.3g} for {measurements} measurements, more than sigma explains. "
                "The zones may be standing in for other errors of the model."
            )

    def multipliers(self) -> Any:
        """Return the calibrated multiplier of each cell, in the grid's shape."""
        return np.r_[1.0, self.fit.parameters.iloc[: self.count]][self.zones]

    def summary(self) -> str:
        """Return the warnings and the summary of the fit, as text."""
        parts = [
            f"Found {self.count} zone{'s' * (self.count > 1)} of {self.group.target}.",
            "\n".join(f"Warning: {warning}" for warning in self.warnings),
            self.fit.summary(),
        ]
        return "\n\n".join(filter(None, parts))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a map of the multipliers in each layer, and save it if a path is given."""
        from matplotlib.colors import LogNorm

        grid, figure = self._grid, new_figure()
        zones, values = self.zones.flat[grid.nodes], self.multipliers().flat[grid.nodes]
        plan, layers = plan_of(grid), layers_of(grid)
        norm = LogNorm(values[zones > 0].min() / 1.1, values[zones > 0].max() * 1.1)
        shown = np.unique(layers[zones > 0])
        columns = int(np.ceil(len(shown) ** 0.5))
        for i, layer in enumerate(shown, 1):
            axes = figure.add_subplot(-(-len(shown) // columns), columns, i, aspect="equal")
            these = (layers == layer) & (zones > 0)
            if len(grid.shape) == 3:
                delr, delc = grid.plan.delr, grid.plan.delc  # type: ignore[union-attr]
                x, y = np.r_[0, delr.cumsum()], delc.sum() - np.r_[0, delc.cumsum()]
                shades = grid.expand(np.where(these, values, np.nan))[layer - 1]
                drawn = axes.pcolormesh(x, y, shades, norm=norm, rasterized=True)
            else:
                size = min(8e4 / columns**2 / these.sum(), 400)
                drawn = axes.scatter(*plan[these].T, s=size, c=values[these], marker="s", norm=norm)
            for zone in np.unique(zones[these]):
                own = plan[these & (zones == zone)]
                middle = own[np.hypot(*(own - own.mean(axis=0)).T).argmin()]
                axes.text(*middle, str(zone), ha="center", va="center", backgroundcolor="white")
            axes.set_title(f"layer {layer}")
        figure.colorbar(drawn, ax=figure.axes, label="multiplier")
        return saved(figure, path)

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write zones.txt, steps.csv and zones.png, and what `Fit.write` does."""
        names = *self.FILES, *result_files(self.problem._definition)
        with staged(Path(folder), names, self._inputs, overwrite) as stage:
            zones, steps, picture = (stage / name for name in self.FILES)
            self.fit._write_in(stage)
            np.savetxt(zones, self.zones.reshape(-1, self.zones.shape[-1]), "%d")
            write_table(self.steps, steps)
            self.plot(picture)
        return Path(folder)

    def __repr__(self) -> str:
        return f"<Refined: {self.count} zones of {self.group.target}; phi {self.fit.phi:.6g}>"
