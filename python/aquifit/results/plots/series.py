"""Observations as series in time, and their hydrographs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._util.arrays import Floats, Ints
from ...errors import InputError, choices
from ..calibrated import model_of
from ..estimate import Estimate
from .chart import INK, ORANGE, Band, Chart, Dots, Line, Mark

_TELLING_APART = ("experiment", "group", "kind", "layer")  # series that share a name
_NORMAL_95 = 1.959964


def time_label(fit: Estimate) -> str:
    model = model_of(fit)
    return f"time, {model.timing.units}" if model and model.timing.units != "unknown" else "time"


class Series:
    """The observations, as series in time.

    Without times, as for a plain function, each group is a series in the order of its rows.

    Attributes:
        table: by label, each one's `count`, and the `phi`, `rmse` and `bias` of its fitted rows.
    """

    def __init__(self, fit: Estimate) -> None:
        self._rows, self._time_label = fit.residuals, time_label(fit)
        rows, self._timed = fit.residuals, "time" in fit.residuals
        keys = (
            ["name", *(key for key in _TELLING_APART if key in rows)] if self._timed else ["group"]
        )
        number = rows.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
        self._x: Floats = (
            rows["time"].to_numpy(float)
            if self._timed
            else np.arange(1, len(rows) + 1, dtype=float)
        )
        self._order = np.lexsort((self._x, number))
        self._starts = np.r_[0, np.bincount(number).cumsum()]
        firsts = rows.iloc[self._order[self._starts[:-1]]]

        fitted = rows["weight"].to_numpy() > 0
        residual = np.where(fitted, rows["residual"], 0)
        count = np.bincount(number, fitted)
        count[count == 0] = np.nan
        self.table = pd.DataFrame(
            {
                "group": firsts["group"].to_numpy(),
                "count": np.diff(self._starts),
                "phi": np.bincount(number, rows["weighted_residual"].fillna(0) ** 2),
                "rmse": np.sqrt(np.bincount(number, residual**2) / count),
                "bias": np.bincount(number, residual) / count,
            },
            pd.Index(_labels(firsts[keys]), name="name"),
        )
        self._names = firsts[keys[0]].astype(str).to_numpy()

    def position(self, name: str) -> int:
        labels = self.table.index
        if found := np.flatnonzero(labels == str(name)).tolist():
            return found[0]
        if sharing := labels[self._names == str(name)].tolist():
            raise InputError(f"Several series are named '{name}'. Choose from: {sharing}.")
        raise InputError(f"There is no series '{name}'. {choices(str(name), labels)}")

    def rows(self, position: int) -> Ints:
        return self._order[self._starts[position] : self._starts[position + 1]]

    def _along(self, rows: Ints) -> tuple[Floats, str, str]:
        """Return the x of the rows, its label and its kind."""
        if not self._timed:
            return self._x[rows], "observation", "whole"
        times = self._x[rows]
        if times[0] > 0 and np.median(times) < times[-1] / 10 and len(times) > 5:
            return times, self._time_label, "log"  # as a pumping test is read
        dates = self._rows["date"].iloc[rows] if "date" in self._rows else pd.Series([pd.NaT])
        if dates.is_monotonic_increasing and dates.min() < dates.max():  # so none is missing
            from matplotlib.dates import date2num

            return date2num(dates.to_numpy()), "", "date"
        return times, self._time_label, "real"

    def hydrograph(self, position: int, sd: Floats | None) -> Chart:
        """Return the chart of one series. `sd` is that of every row's simulated value."""
        rows, misfit = self.rows(position), self.table.iloc[position]
        own = self._rows.iloc[rows]
        x, x_label, x_kind = self._along(rows)
        simulated, observed = own["simulated"].to_numpy(float), own["observed"].to_numpy(float)
        fitted, marks = own["weight"].to_numpy() > 0, list[Mark]()
        note = f"rmse {misfit['rmse']:.3g}" if fitted.any() else "not fitted"
        if sd is not None and np.isfinite(half := _NORMAL_95 * sd[rows]).any():
            marks.append(Band(x, simulated - half, simulated + half, label="95 % band"))
        if sd is not None and np.isinf(sd[rows]).any():
            note += ", band infinite"
        for chosen, colour, label in ((fitted, INK, "observed"), (~fitted, ORANGE, "not fitted")):
            if np.isfinite(observed[chosen]).any():
                marks.append(Dots(x[chosen], observed[chosen], colour=colour, label=label))
        marks.append((Line if x[0] < x[-1] else Dots)(x, simulated, label="simulated"))
        what = str(own["kind"].iloc[0]).replace("_", " ") if "kind" in own else "value"
        return Chart(str(misfit.name), x_label, what, marks, x_kind=x_kind, note=note)

    def split(self, position: int, split: pd.DataFrame) -> Chart:
        """Return the chart of a series' residuals. `split` has them and their structural parts."""
        rows = self.rows(position)
        x, x_label, x_kind = self._along(rows)
        residual, structural = (split[c].to_numpy(float)[rows] for c in ("residual", "structural"))
        known = np.isfinite(structural)
        marks: list[Mark] = [Dots(x[known], residual[known], colour=INK, label="residual")]
        if structural[known].any():
            marks.append(Line(x[known], structural[known], label="structural part"))
        title = f"Residuals of {self.table.index[position]}"
        return Chart(title, x_label, "simulated - observed", marks, x_kind=x_kind, guide="zero")


def _labels(keys: pd.DataFrame) -> list[str]:
    """Label each row by its first column, and by those others that tell its namesakes apart."""
    labels = keys.iloc[:, 0].astype(str)
    for name in keys.columns[1:]:
        if not labels.duplicated().any():
            break
        column = keys[name]
        differs = column.groupby(labels.to_numpy()).transform("nunique", dropna=False) > 1
        text = column.map("layer {:g}".format) if name == "layer" else column.astype(str)
        labels = labels.where(~differs, labels + ", " + text.where(column.notna(), f"no {name}"))
    return labels.tolist()
