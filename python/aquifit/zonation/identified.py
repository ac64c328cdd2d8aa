"""The zones found along a strip."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from .._util.arrays import Floats
from ..io.output_files import write_table
from ..io.output_folder import staged
from .figures import new_figure, saved
from .resolution import Resolution
from .survey import Survey


class Identified:
    """The zones that `ZonedAquifer.identify` found, and how well the heads resolve them.

    >>> aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
    >>> x = np.linspace(50, 950, 19)
    >>> heads = aquifer.heads(x, k=[20, 200], edges=[420])
    >>> found = aquifer.identify(x, heads)
    >>> print(found.summary())
    >>> found.plot("zones.png")

    Attributes:
        zones, k, edges: the number of zones, their K, and the boundaries between them.
        unresolved: the parameters that the measurements do not fix, such as "k:1" and "edge:1".
        alternatives: other structures, as (k, edges), that fit exact heads too, but only with an
            edge right beside a well.
        ambiguous: the further parameters that differ in those.
        intervals: by name, the `value`, the `lower` and `upper` end of its 95 % interval, and its
            `status`: resolved, ambiguous or unresolved. They cover the alternatives.
        misfit: by number of zones, `rmse` and `phi`, and `exact` or `bic`, which made the choice.
        phi: the sum of ((simulated - observed) / sigma)^2.
        residuals: by well, in the order of x.
        warnings: sentences on what deserves a second look.
    """

    FILES = ("zones.csv", "misfit.csv", "residuals.csv", "zones.png")

    def __init__(
        self, survey: Survey, resolution: Resolution, misfit: pd.DataFrame, warnings: list[str]
    ) -> None:
        chosen, n = resolution.chosen, resolution.chosen.zones
        self.aquifer, self.misfit, self.phi = survey.strip, misfit, chosen.phi
        self.zones, self.k, self.edges = n, np.exp(chosen.log_k), chosen.edges.copy()
        self.alternatives = [(np.exp(each.log_k), each.edges) for each in resolution.alternatives]

        names = [f"k:{i + 1}" for i in range(n)] + [f"edge:{i}" for i in range(1, n)]
        columns = {"value": chosen.structure, "lower": resolution.lower, "upper": resolution.upper}
        self.intervals = pd.DataFrame(
            {name: np.r_[np.exp(values[:n]), values[n:]] for name, values in columns.items()},
            pd.Index(names, name="name"),
        )
        states = {"unresolved": resolution.unresolved, "ambiguous": resolution.ambiguous}
        self.intervals["status"] = np.select(list(states.values()), list(states), "resolved")
        self.unresolved, self.ambiguous = (
            [names[i] for i in np.flatnonzero(flags)] for flags in states.values()
        )
        simulated = self.heads(survey.x)
        self.residuals = pd.DataFrame(
            {
                "x": survey.x,
                "observed": survey.heads,
                "simulated": simulated,
                "residual": simulated - survey.heads,
                "sigma": survey.sigma,
            }
        )
        self.warnings = warnings + self._doubts(survey)

    def _doubts(self, survey: Survey) -> list[str]:
        doubts, spare = [], survey.size - len(self.intervals)
        if self.unresolved:
            doubts.append(f"The measurements do not fix {', '.join(self.unresolved)}.")
        lost = all(f"k:{i + 1}" in self.unresolved for i in range(self.zones))
        if lost and survey.size == len(survey.x):
            cause = "Without recharge, heads give" if survey.scale_free else "These heads give"
            doubts.append(f"{cause} at most the ratios of K. Add a measured flow or a known K.")
        if self.ambiguous:
            doubts.append(
                "Another structure fits exactly too, though only with an edge right beside a well. "
                f"It differs in {', '.join(self.ambiguous)}."
            )
        if "bic" in self.misfit:
            close = self.misfit.index[self.misfit["bic"] < self.misfit["bic"].min() + 2]
            if len(close) > 1:
                counts = " or ".join(map(str, close))
                doubts.append(f"{counts} zones are about equally likely.")
        if spare == 0:
            doubts.append("There are as many unknowns as measurements, so none checks the fit.")
        if not survey.exact and chdtrc(max(spare, 1), self.phi) < 1e-3:
            doubts.append(
                f"phi is {self.phi:.3g} for {survey.size} measurements, more than sigma explains. "
                "The intervals are too narrow. Allow more zones, or check sigma and the aquifer."
            )
        return doubts

    def heads(self, x: ArrayLike) -> Floats:
        """Return the heads of the structure found: ``found.heads([100, 200])``."""
        return self.aquifer.heads(x, self.k, self.edges)

    def summary(self) -> str:
        """Return the warnings, the parameters and the misfit by number of zones, as text."""
        number = "{:.6g}".format
        parts = [
            f"Found {self.zones} zone{'s' * (self.zones > 1)} from {len(self.residuals)} heads.",
            "\n".join(f"Warning: {warning}" for warning in self.warnings),
            self.intervals.reset_index().to_string(index=False, float_format=number),
            self.misfit.reset_index().to_string(index=False, float_format=number),
        ]
        return "\n\n".join(filter(None, parts))

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the heads and the zones, and save it if a path is given."""
        figure = new_figure()
        above, below = figure.subplots(2, sharex=True)
        ends = np.r_[0, self.edges, self.aquifer.length]
        x = np.union1d(np.linspace(0, ends[-1], 400), ends)
        above.plot(x, self.heads(x), label="simulated")
        above.plot(self.residuals["x"], self.residuals["observed"], "ko", ms=4, label="observed")
        above.set(ylabel="head")
        above.legend()

        k, edges = self.intervals.iloc[: self.zones], self.intervals.iloc[self.zones :]
        below.stairs(k["upper"], ends, baseline=k["lower"], fill=True, alpha=0.2, label="interval")
        for status, style in {"resolved": "-", "ambiguous": "--", "unresolved": ":"}.items():
            if (these := (k["status"] == status).to_numpy()).any():
                span = ends[:-1][these], ends[1:][these]
                below.hlines(self.k[these], *span, "C0", style, label=status, linewidth=2)
        for edge in edges.itertuples():
            below.axvspan(edge.lower, edge.upper, color="0.5", alpha=0.15, linewidth=0)
            for axes in (above, below):
                axes.axvline(edge.value, color="0.5", linewidth=0.6)
        below.set(xlabel="x", ylabel="K", yscale="log", xlim=(0, ends[-1]))
        below.set_ylim(self.k.min() / 10, self.k.max() * 10)
        below.legend()
        return saved(figure, path)

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write zones.csv (the intervals), misfit.csv, residuals.csv and zones.png."""
        with staged(Path(folder), self.FILES, (), overwrite) as stage:
            zones, misfit, residuals, picture = (stage / name for name in self.FILES)
            write_table(self.intervals.reset_index(), zones)
            write_table(self.misfit.reset_index(), misfit)
            write_table(self.residuals, residuals)
            self.plot(picture)
        return Path(folder)

    def __repr__(self) -> str:
        return (
            f"<Identified: {self.zones} zones; unresolved: {', '.join(self.unresolved) or 'none'}>"
        )
