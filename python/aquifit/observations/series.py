"""Readings as time series: their order, and the steps between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, as_vector, require_positive
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Spacing:
    rows: Ints  # series by series, each in the order of time
    lags: Floats  # typical steps since the row before; infinite where a series starts
    step: float  # the typical step


def spacing_of(rows: Ints, times: Floats, series: Ints, step: float | None = None) -> Spacing:
    """Arrange some rows. The typical step is the median one, unless it is given."""
    within, later = np.diff(series[rows]), np.diff(times[rows])
    if ((within < 0) | ((within == 0) & (later < 0))).any():
        rows = rows[np.lexsort((times[rows], series[rows]))]
        within, later = np.diff(series[rows]), np.diff(times[rows])
    if step is None:
        steps = later[(within == 0) & (later > 0)]
        step = float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1.0
    require_positive(step, "step")
    lags = np.r_[np.inf, np.where(within == 0, later / step, np.inf)][: len(rows)]
    # Steps that are even but for the rounding of their times count as even.
    whole = np.rint(lags)
    with np.errstate(invalid="ignore"):
        return Spacing(rows, np.where(np.abs(lags - whole) < 1e-10 * whole, whole, lags), step)


def labelled_spacing(rows: Ints, size: int, times: Any, series: Any, step: float | None) -> Spacing:
    """Arrange some of `size` readings, by a user's times or dates and labels. Either may be None.

    Without times, the readings of a series are one step apart, whether in `rows` or not.
    """
    codes: Ints = np.zeros(size, int)
    if series is not None:
        if np.shape(series) != (size,):
            raise InputError(f"series must be {size} labels, one for each residual.")
        codes = pd.factorize(pd.Series(series), use_na_sentinel=False)[0]
    if times is None:
        if step is not None:
            raise InputError("step is in the unit of the times, so it needs times.")
        counts = pd.Series(codes).groupby(codes).cumcount().to_numpy(float)
        return spacing_of(rows, counts, codes, 1.0)
    if np.ndim(times) == 1 and pd.api.types.infer_dtype(times).startswith(("date", "timedelta")):
        dates = pd.Series(times)
        times = pd.to_timedelta(dates - dates.min()) / pd.Timedelta(days=1)
    numbers = as_vector(times, "times", size)
    if not np.isfinite(numbers).all():
        raise InputError("times must be finite.")
    return spacing_of(rows, numbers, codes, step)


def table_spacing(table: pd.DataFrame, rows: Ints, step: float | None = None) -> Spacing:
    """Arrange some rows of a table of observations. A series has one name and one kind.

    A plain function's observations have no times: those of a group are one series in even steps.
    """
    if "time" not in table:
        return spacing_of(rows, np.arange(len(table), dtype=float), np.zeros(len(table), int), step)
    keys = [key for key in ("name", "kind") if key in table]
    series = np.zeros(len(table), int)
    series[rows] = table.iloc[rows].groupby(keys, sort=False, dropna=False).ngroup()
    return spacing_of(rows, table["time"].to_numpy(float), series, step)
